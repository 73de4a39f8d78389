"""Labels the observed windows."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from monitor.analyzers.ventricular.classifier import FEATURES, feature_rows
from monitor.analyzers.ventricular.observation import RECENT_S
from monitor.lab.training.ventricular.excerpts import LETHAL
from monitor.lab.training.ventricular.observed import Observed
from monitor.lab.training.ventricular.truth import VENTRICULAR, seconds_in
from monitor.scoring.challenge import BedsideAlarm
from monitor.signal.arrays import Floats, Ints

_MOST_WINDOWS = 400
"""Of each label from one take, so that long records do not crowd out short ones."""
_BEDSIDE_S = (288.0, 298.0)
"""From when on the VT, and the VF, of a true bedside alarm can be in the window."""


class Label(IntEnum):
    """What is known of a window."""

    OTHER = 0
    LIKELY_OTHER = 1
    """Not marked as VT or VF, in a database that does not mark all of it."""
    VT = 2
    VF = 3
    MAYBE_VT = 4
    """One of the last windows before a true bedside VT alarm; some of them hold the run."""
    UNKNOWN = 5


class Examples(NamedTuple):
    """A row for each lead of each labelled window of one take."""

    name: str
    features: Floats
    label: Ints
    weight: Floats
    window: Ints


def examples_of(take: Observed, seed: int) -> Examples:
    """An episode's weight grows only with the root of its length."""
    rng = np.random.default_rng(seed)
    seen = [moment.seen for moment in take.moments if moment.seen]
    times_s = np.array([moment.tick.t for moment in take.moments if moment.seen])
    labels = labels_at(take, times_s)
    rows = [np.empty((0, len(FEATURES)))]
    columns: list[tuple[int, float, int]] = []
    for label in range(Label.UNKNOWN):
        windows = rng.permutation(np.flatnonzero(labels == label))[:_MOST_WINDOWS].tolist()
        for window in windows:
            view = seen[window]
            if label != Label.MAYBE_VT and rng.random() < 0.2:
                view = view.alone(int(rng.integers(len(view.leads))))
            rows.append(feature_rows(view))
            weight = min(2.0, (50 / len(windows)) ** 0.5) if label >= Label.VT else 1.0
            columns += [(label, weight / (1 + take.altered), window)] * len(rows[-1])
    row_labels, weights, row_windows = np.array(columns).reshape(-1, 3).T
    return Examples(
        take.name, np.vstack(rows), row_labels.astype(int), weights, row_windows.astype(int)
    )


def labels_at(take: Observed, times_s: Floats) -> Ints:
    """The `Label` of the windows that end at these times."""
    if take.bedside:
        return _bedside_labels(take.bedside, times_s)
    spans = take.spans
    labels = np.full(
        len(times_s), Label.LIKELY_OTHER if take.name.startswith(LETHAL) else Label.OTHER
    )
    labels[seconds_in(spans, (*VENTRICULAR, "unknown"), times_s, RECENT_S + 1) > 0] = Label.UNKNOWN
    labels[seconds_in(spans, VENTRICULAR, times_s, RECENT_S) > 0.9 * RECENT_S] = Label.VT
    for start_s, end_s, name in spans:
        if name in VENTRICULAR and end_s - start_s > 1.3:  # A short run never fills the window.
            known = (times_s > end_s + 0.4) & (times_s <= end_s + 1.4)
            labels[known] = Label.VT
    labels[(labels == Label.VT) & (seconds_in(spans, ("VF",), times_s, RECENT_S) > 1)] = Label.VF
    return labels


def _bedside_labels(alarm: BedsideAlarm, times_s: Floats) -> Ints:
    """Only the alarm itself was reviewed."""
    vt_from_s, vf_from_s = _BEDSIDE_S
    if not alarm.type.startswith("Ventricular"):
        return np.full(len(times_s), Label.LIKELY_OTHER)
    if not alarm.true:
        return np.where(times_s >= vt_from_s, Label.OTHER, Label.LIKELY_OTHER)
    if alarm.type.endswith("Fib"):
        return np.where(times_s >= vf_from_s, Label.VF, Label.UNKNOWN)
    return np.where(times_s >= vt_from_s, Label.MAYBE_VT, Label.UNKNOWN)
