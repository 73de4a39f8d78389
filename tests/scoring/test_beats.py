import numpy as np
import pytest

from monitor.events import Beat
from monitor.scoring.beats import match_beats, score_beats
from monitor.scoring.reference import Reference, Span


def reference(times_s, labels, rhythms=()):
    return Reference(1000.0, np.array(times_s, float), np.array(list(labels), "U1"), list(rhythms))


@pytest.mark.parametrize(
    ("true_s", "found_s", "partners"),
    [
        ([1, 2, 3], [1.15, 1.85, 3.151], [0, 1, -1]),
        ([1], [0.9, 1.02], [1]),
        ([1], [0.98, 1.1], [0]),
        ([1, 1.2], [1.12], [-1, 0]),
        ([1, 2], [], [-1, -1]),
        ([], [1], []),
    ],
)
def test_a_beat_pairs_with_the_nearest_within_150_ms(true_s, found_s, partners):
    assert match_beats(np.array(true_s, float), np.array(found_s, float)).tolist() == partners


def test_measures_follow_from_the_confusion_matrix():
    pairs = ["NN", "NN", "NV", "NS", "SS", "SN", "VV", "VV", "VO", "FV", "FS", "QV", "QS", "OV"]
    timed = list(enumerate(pairs, start=400))
    true = [(t, pair[0]) for t, pair in timed if pair[0] != "O"]
    beats = [Beat(t, pair[1]) for t, pair in timed if pair[1] != "O"]
    score = score_beats(reference(*zip(*true, strict=True)), beats)

    assert score.confusion.tolist() == [
        [2, 1, 1, 0, 0, 0],
        [1, 1, 0, 0, 0, 0],
        [0, 0, 2, 0, 0, 1],
        [0, 1, 1, 0, 0, 0],
        [0, 1, 1, 0, 0, 0],
        [0, 0, 1, 0, 0, 0],
    ]
    assert {name: ratio[:2] for name, ratio in score.measures().items()} == {
        "qrs_se": (12, 13),
        "qrs_ppv": (12, 13),
        "qrs_f1": (24, 26),
        "v_se": (2, 3),
        "v_ppv": (2, 4),  # NV and OV are false; FV and QV do not count
        "s_se": (1, 2),
        "s_ppv": (1, 3),  # NS and FS are false; QS does not count
    }
    assert (score + score).count("V", "V") == 4


def test_the_learning_period_and_reference_vf_are_left_out():
    true = reference([100, 299.95, 300.05, 520], "NNNN", [Span(400, 500, "VF")])
    beats = [Beat(t) for t in (200, 300.01, 450, 520)]
    score = score_beats(true, beats)
    assert (score.count("N", "N"), score.count("N", "O"), score.count("O", "N")) == (2, 0, 0)
    score = score_beats(true, beats, start_s=0, end_s=510)
    assert (score.count("N", "N"), score.count("N", "O"), score.count("O", "N")) == (1, 2, 1)


def test_either_side_may_be_empty():
    assert score_beats(reference([400], "V"), []).count("V", "O") == 1
    assert score_beats(reference([], ""), [Beat(400)]).count("O", "N") == 1
