import numpy as np
import pytest

from monitor.events import Beat
from monitor.scoring.beats import match_beats, score_beats
from monitor.scoring.reference import Reference, Span


def reference(times_s, labels, vf=(), fs=1000):
    beats = np.array(times_s, float), np.array(list(labels), "U1")
    return Reference(1000.0, *beats, list(vf), vf_marks=list(vf), fs=fs)


@pytest.mark.parametrize(
    ("true_s", "found_s", "partners"),
    [
        ([1, 2, 3], [1.15, 1.85, 3.151], [0, 1, -1]),
        ([1], [0.9, 1.02], [1]),
        ([1], [0.98, 1.1], [0]),
        ([1, 1.2], [1.12], [-1, 0]),
        ([1, 1.2], [1.12, 1.21], [0, 1]),
        ([1.12, 1.21], [1, 1.2], [0, 1]),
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


@pytest.mark.parametrize(("fs", "samples"), [(128, 19), (250, 38), (360, 54)])
def test_the_window_is_a_whole_number_of_samples(fs, samples):
    true = reference([400, 500], "NN", fs=fs)
    score = score_beats(true, [Beat(400 + samples / fs), Beat(500 + (samples + 1) / fs)])
    assert (score.count("N", "N"), score.count("N", "O")) == (1, 1)


@pytest.mark.parametrize(
    ("found_s", "paired", "false"),
    [([299.98, 301], 2, 0), ([299.8, 301], 1, 0), ([300.01, 300.04, 301], 2, 0)],
)
def test_a_pair_may_lie_across_the_end_of_learning(found_s, paired, false):
    score = score_beats(reference([300.05, 301], "NN"), [Beat(t) for t in found_s])
    assert (score.count("N", "N"), score.count("O", "N")) == (paired, false)


@pytest.mark.parametrize(
    ("vf", "false"),
    [
        ([(400, np.inf)], 0),
        ([(400, 410), (420, 460)], 0),
        ([(400, 410), (420, np.inf)], 2),
        ([(400, 410), (420, 430), (440, 460)], 1),
    ],
)
def test_reference_vf_excuses_the_beats_that_bxb_excuses(vf, false):
    true = reference([350], "N", [Span(*each, "VF") for each in vf])
    assert score_beats(true, [Beat(t) for t in (405, 425, 450)]).count("O", "N") == false


def test_either_side_may_be_empty():
    assert score_beats(reference([400], "V"), []).count("V", "O") == 1
    assert score_beats(reference([], ""), [Beat(400)]).count("O", "N") == 1
