"""A plug-in that wraps a scikit-learn model: `ecgmon analyze sim:af --plugin sklearn_af.py`.

To need no data, it learns from made-up intervals. Fit yours on recordings, or load it in `model`.
"""

import functools
import itertools
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from monitor import Plugin, Window

MIN_INTERVALS = 15


class SklearnAf(Plugin):
    """Calls a window AF if its intervals are irregular throughout."""

    name, window_s, every_s = "sklearn_af", 30, 5
    alerts: ClassVar = {"my_af": "low"}

    def __init__(self) -> None:
        self.model = model()

    def analyze(self, window: Window) -> dict[str, Any] | None:
        rr_s = [
            beat.rr_s
            for before, beat in itertools.pairwise(window.beats)
            if beat.rr_s > 0 and "V" not in (before.label, beat.label)
        ]
        if len(rr_s) < MIN_INTERVALS:
            return None
        probability = self.model.predict_proba([features(rr_s)])[0, 1]
        summary = f"AF is {100 * probability:.0f} % likely, from {len(rr_s)} intervals"
        return {"probability": probability, "my_af": probability > 0.5, "summary": summary}


def features(rr_s: Sequence[float]) -> list[float]:
    """The quartiles of the change from one interval to the next, as a share of the interval."""
    return list(np.percentile(np.abs(np.diff(np.log(rr_s))), [25, 50, 75]))


@functools.cache
def model() -> Pipeline:
    """One model for all beds, seeded so that every process gets the same."""
    rng = np.random.default_rng(0)
    rows, is_af = [], []
    for _ in range(300):
        sinus = 1 + rng.uniform(0, 0.1) * np.sin(rng.uniform(0.5, 2) * np.arange(35))
        premature = np.where(rng.random(35) < rng.uniform(0, 0.15), 0.65, 1)
        rows.append(features(sinus * premature * rng.lognormal(0, 0.015, 35)))
        rows.append(features(rng.lognormal(0, rng.uniform(0.1, 0.3), 35).tolist()))
        is_af += [False, True]
    return make_pipeline(StandardScaler(), LogisticRegression()).fit(rows, is_af)
