"""Every measure is a ratio, so one rule gives gross and average values and their intervals."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from monitor.scoring.folds import patient_of
from monitor.signal.arrays import Floats

_RESAMPLES = 2000


class Ratio(NamedTuple):
    """A measure that remembers its counts."""

    part: float
    whole: float
    scale: float = 100.0
    """100 for a percentage, 1 for a mean or a rate."""

    @property
    def value(self) -> float:
        """NaN where there was nothing to count."""
        return self.scale * self.part / self.whole if self.whole else math.nan


Measures = dict[str, Ratio]


class Summary(NamedTuple):
    """One measure over many records."""

    gross: float
    """Each beat, episode or second weighs the same."""
    average: float
    """Each record that has a value weighs the same."""
    low: float
    high: float
    """The 95 % confidence interval of the gross value; NaN with fewer than two patients."""
    part: float
    whole: float


def summarize(
    by_record: Mapping[str, Measures] | Iterable[tuple[str, Measures]],
) -> dict[str, Summary]:
    """Sum up each measure over records with names such as `mitdb/100`. Pairs may repeat a name."""
    by_measure: dict[str, list[tuple[str, Ratio]]] = defaultdict(list)
    for record, measures in by_record.items() if isinstance(by_record, Mapping) else by_record:
        for name, ratio in measures.items():
            by_measure[name].append((patient_of(record), ratio))
    return {name: _summary(ratios) for name, ratios in by_measure.items()}


def _summary(ratios: Sequence[tuple[str, Ratio]]) -> Summary:
    parts, wholes, scales = zip(*(ratio for _, ratio in ratios), strict=True)
    total = Ratio(sum(parts), sum(wholes), scales[0])
    values = [ratio.value for _, ratio in ratios if ratio.whole]
    average = sum(values) / len(values) if values else math.nan
    low, high = (total.scale * bound for bound in _bootstrap(ratios))
    return Summary(total.value, average, low, high, total.part, total.whole)


def _bootstrap(ratios: Sequence[tuple[str, Ratio]]) -> tuple[float, float]:
    # Patients are drawn, not beats: the errors within one patient are far from independent.
    by_patient: dict[str, Floats] = defaultdict(lambda: np.zeros(2))
    for patient, ratio in sorted(ratios):
        if ratio.whole:
            by_patient[patient] += (ratio.part, ratio.whole)
    if len(by_patient) < 2:
        return math.nan, math.nan
    counts = np.array(list(by_patient.values()))
    drawn = np.random.default_rng(0).choice(counts, (_RESAMPLES, len(counts)))
    parts, wholes = drawn.sum(axis=1).T
    low, high = np.percentile(parts / wholes, [2.5, 97.5])
    return float(low), float(high)
