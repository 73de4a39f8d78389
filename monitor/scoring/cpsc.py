"""QRS detection by the rules of the China Physiological Signal Challenge 2019."""

from collections.abc import Sequence

import numpy as np

from monitor.scoring.beats import UNMATCHED, match_beats
from monitor.scoring.measures import Measures, Ratio
from monitor.scoring.reference import Reference

WINDOW_S = 0.075
MARGIN_S = 0.5

_POINTS = {(0, 0): 1.0, (0, 1): 0.7, (1, 0): 0.3}
"""What a record earns, by its missed and its false beats."""


def qrs_measures(reference: Reference, times_s: Sequence[float]) -> Measures:
    """Sensitivity, predictivity, F1 and the Challenge's points for one record."""
    true_s, found_s = reference.beat_times_s, np.array(times_s, float)
    true_s = true_s[(true_s >= MARGIN_S) & (true_s <= reference.end_s - MARGIN_S)]
    partner = match_beats(true_s, found_s, WINDOW_S)
    found, missed = int((partner != UNMATCHED).sum()), int((partner == UNMATCHED).sum())
    # Near a margin, a beat's partner may lie inside it.
    edge_s = MARGIN_S + WINDOW_S
    is_judged = (found_s >= edge_s) & (found_s <= reference.end_s - edge_s)
    false = int((is_judged & ~np.isin(np.arange(len(found_s)), partner)).sum())
    return {
        "qrs_se": Ratio(found, found + missed),
        "qrs_ppv": Ratio(found, found + false),
        "qrs_f1": Ratio(2 * found, 2 * found + missed + false),
        "cpsc_score": Ratio(_POINTS.get((missed, false), 0.0), 1),
    }
