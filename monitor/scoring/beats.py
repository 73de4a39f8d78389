"""Beat-by-beat comparison by ANSI/AAMI EC57, with the counts that WFDB's `bxb` gives.

There is no shutdown column. A beat in time that an annotator calls unreadable is simply missed,
which gives the same sensitivity and predictivity.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.events import Beat
from monitor.scoring.measures import Measures, Ratio
from monitor.scoring.reference import Reference
from monitor.signal.arrays import Floats, Ints

LEARNING_S = 300.0
MATCH_WINDOW_S = 0.15
CLASSES = "NSVFQO"
"""The rows and columns of the confusion matrix. O is no beat."""
UNMATCHED = -1

_ROUNDING_S = 1e-9


class Pair(NamedTuple):
    """A reference beat and its detected beat, by class. The side that lacks it has O."""

    t: float
    reference: str
    detected: str


@dataclass(frozen=True, slots=True, eq=False)
class BeatScore:
    """The outcome for one record, or with `+` for several."""

    confusion: Ints
    """A row for each reference class and a column for each detected class."""

    @classmethod
    def of(cls, pairs: Iterable[Pair]) -> "BeatScore":
        """Count pairs."""
        confusion = np.zeros((len(CLASSES), len(CLASSES)), np.int64)
        for _, reference, detected in pairs:
            confusion[CLASSES.index(reference), CLASSES.index(detected)] += 1
        return cls(confusion)

    def __add__(self, other: "BeatScore") -> "BeatScore":
        return BeatScore(self.confusion + other.confusion)

    def count(self, reference: str, detected: str) -> int:
        """How many beats of any of the `reference` classes got any of the `detected` classes."""
        rows, columns = ([CLASSES.index(name) for name in side] for side in (reference, detected))
        return int(self.confusion[np.ix_(rows, columns)].sum())

    def measures(self) -> Measures:
        """Sensitivity (`_se`) and positive predictivity (`_ppv`) for QRS, V and S."""
        beats = CLASSES[:-1]
        found, false, missed = (
            self.count(*pair) for pair in ((beats, beats), ("O", beats), (beats, "O"))
        )
        return {
            "qrs_se": Ratio(found, found + missed),
            "qrs_ppv": Ratio(found, found + false),
            "qrs_f1": Ratio(2 * found, 2 * found + missed + false),
            "v_se": Ratio(self.count("V", "V"), self.count("V", CLASSES)),
            # Calling a fusion beat V, or an unclassifiable one V or S, is neither right nor wrong.
            "v_ppv": Ratio(self.count("V", "V"), self.count("NSVO", "V")),
            "s_se": Ratio(self.count("S", "S"), self.count("S", CLASSES)),
            "s_ppv": Ratio(self.count("S", "S"), self.count("NSVFO", "S")),
        }


def score_beats(
    reference: Reference,
    beats: Sequence[Beat],
    start_s: float = LEARNING_S,
    end_s: float = math.inf,
) -> BeatScore:
    """Compare the beats from `start_s` to `end_s`, but for those in reference VF."""
    times_s, labels = [beat.t for beat in beats], [beat.label for beat in beats]
    return BeatScore.of(pair_beats(reference, times_s, labels, start_s, end_s))


def pair_beats(
    reference: Reference,
    times_s: Sequence[float],
    labels: Sequence[str],
    start_s: float = LEARNING_S,
    end_s: float = math.inf,
) -> Iterator[Pair]:
    """The pairs that count, in the order of time. All times are rounded to samples."""
    fs = reference.fs
    window, start = (math.floor(seconds * fs + 0.5) for seconds in (MATCH_WINDOW_S, start_s))
    last = np.round(min(end_s, reference.end_s) * fs)
    true, found = (np.round(np.multiply(side, fs)) for side in (reference.beat_times_s, times_s))
    true_labels = reference.beat_labels.tolist()
    vf_marks = [np.round(np.multiply(span[:2], fs)).tolist() for span in reference.vf_marks]
    next_true = int(np.searchsorted(true, start))
    for i, j in _pairs_from(start, true.tolist(), found.tolist(), window):
        at = min(math.inf if i is None else true[i], math.inf if j is None else found[j])
        if at > last:
            return
        if i is not None:
            next_true = i + 1
        elif _in_vf(at, vf_marks, true[next_true + 1] if next_true + 1 < len(true) else math.inf):
            continue
        classes = ("O" if i is None else true_labels[i], "O" if j is None else labels[j])
        if classes != ("O", "O"):  # A flutter wave, `!`, takes part in pairing but is no beat.
            yield Pair(float(at / fs), *classes)


def match_beats(reference_s: Floats, detected_s: Floats, window_s: float = MATCH_WINDOW_S) -> Ints:
    """For each reference beat, the index of its one detected beat, or `UNMATCHED`."""
    partner = np.full(len(reference_s), UNMATCHED)
    for i, j in _pairs(reference_s.tolist(), detected_s.tolist(), window_s + _ROUNDING_S):
        if i is not None and j is not None:
            partner[i] = j
    return partner


_Indices = tuple[int | None, int | None]


def _pairs(
    true: list[float], found: list[float], window: float, i: int = 0, j: int = 0
) -> Iterator[_Indices]:
    """Walk both lists from `i` and `j`, and give each beat with its partner or with None."""
    true, found = ([*side, math.inf, math.inf] for side in (true, found))
    while min(true[i], found[j]) < math.inf:
        is_found_first = found[j] < true[i]
        ours, theirs = true[i : i + 2], found[j : j + 2]
        (early, rival), (late, after_late) = (theirs, ours) if is_found_first else (ours, theirs)
        # The rival takes the later beat if it is as near, unless it fits the next beat better.
        if late - early <= window and abs(late - rival) > min(
            late - early, abs(after_late - rival)
        ):
            yield i, j
            i, j = i + 1, j + 1
        elif is_found_first:
            yield None, j
            j += 1
        else:
            yield i, None
            i += 1


def _pairs_from(
    start: int, true: list[float], found: list[float], window: float
) -> Iterator[_Indices]:
    """Like `_pairs`, for the time after learning. A pair may lie across its end."""
    i, j = (int(np.searchsorted(side, start)) for side in (true, found))
    if start > 0 and i < len(true):
        before = found[j - 1] if j else -math.inf
        first, second = [*found[j : j + 2], math.inf, math.inf][:2]
        if true[i] - before <= window and true[i] - before < abs(true[i] - first):
            yield i, j - 1
            i += 1
        elif first - start <= window and abs(true[i] - second) < abs(true[i] - first):
            j += 1  # Its partner is taken to lie in the learning period.
    elif start > 0 and j + 1 < len(found) and found[j] - start <= window:
        j += 1
    yield from _pairs(true, found, window, i, j)


def _in_vf(sample: float, vf_marks: list[list[float]], read_until: float) -> bool:
    """Whether an unpaired detected beat is excused by reference VF.

    Two oddities of `bxb` are kept, since published counts have them: it knows only the last two
    stretches that it has read, and a stretch without `]` excuses nothing unless it is the first.
    """
    read = [(start, end) for start, end in vf_marks if start <= read_until]
    known = [(start, end) for start, end in read[-2:] if end < math.inf or len(read) == 1]
    return any(start <= sample <= end for start, end in known)
