"""Beat-by-beat comparison, by the rules of ANSI/AAMI EC57 that WFDB's `bxb` follows.

One departure: there is no shutdown column. A beat in time that the monitor calls unreadable is
simply missed, which gives the same sensitivity and predictivity.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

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


@dataclass(frozen=True, slots=True, eq=False)
class BeatScore:
    """The outcome for one record, or with `+` for several."""

    confusion: Ints
    """A row for each reference class and a column for each detected class."""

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
    times_s = np.array([beat.t for beat in beats])
    partner = match_beats(reference.beat_times_s, times_s)
    # The O at the end is what the index UNMATCHED picks.
    detected = np.array([CLASSES.index(beat.label) for beat in beats] + [CLASSES.index("O")])
    true = np.array([CLASSES.index(label) for label in reference.beat_labels.tolist()], np.int64)
    is_false = ~np.isin(np.arange(len(beats)), partner)

    at_s = np.concatenate([reference.beat_times_s, times_s[is_false]])
    rows = np.concatenate([true, np.full(is_false.sum(), CLASSES.index("O"))])
    columns = np.concatenate([detected[partner], detected[:-1][is_false]])
    counted = (at_s >= start_s) & (at_s <= min(end_s, reference.end_s))
    for span in reference.spans("VF"):
        counted &= (at_s < span.start_s) | (at_s > span.end_s)
    confusion = np.zeros((len(CLASSES), len(CLASSES)), np.int64)
    np.add.at(confusion, (rows[counted], columns[counted]), 1)
    return BeatScore(confusion)


def match_beats(reference_s: Floats, detected_s: Floats) -> Ints:
    """For each reference beat, the index of its one detected beat, or `UNMATCHED`.

    Both lists are walked in time. The earlier of the two current beats pairs with the later one,
    unless that is over 150 ms away or the earlier one's successor is at least as near to it.
    """
    partner = np.full(len(reference_s), UNMATCHED)
    true, found = [*reference_s.tolist(), math.inf], [*detected_s.tolist(), math.inf]
    i = j = 0
    while i < len(reference_s) and j < len(detected_s):
        detected_first = found[j] < true[i]
        distance_s = abs(found[j] - true[i])
        rival_s = abs(found[j + 1] - true[i] if detected_first else true[i + 1] - found[j])
        if distance_s <= MATCH_WINDOW_S + _ROUNDING_S and distance_s < rival_s:
            partner[i] = j
            i, j = i + 1, j + 1
        elif detected_first:
            j += 1
        else:
            i += 1
    return partner
