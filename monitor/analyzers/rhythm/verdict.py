"""Judges a stretch of ECG as the labellers of Challenge 2017 did: normal, AF, other or noisy."""

import math
from collections.abc import Mapping

import numpy as np

from monitor.analyzers.rhythm.recent import log_odds
from monitor.learning.model_file import Model
from monitor.learning.trees import Trees, class_probabilities
from monitor.signal.arrays import Floats

VERDICTS = ("normal", "af", "other", "unreadable")
QUESTIONS = ("unreadable", "af", "other")
"""Each has its own trees, and is asked only of what those before it leave."""

_NETWORK_SHARE = 0.25
"""Fixed, as trees would trust the network too far: it has seen the records that they learn from."""


def verdict_probabilities(model: Model, features: Mapping[str, float], has_waves: bool) -> Floats:
    """Of each of `VERDICTS`."""
    row = np.array([features.get(name, math.nan) for name in model.card.features], np.float64)
    left, shares = 1.0, {}
    for question in QUESTIONS if has_waves else QUESTIONS[1:]:
        trees = Trees.from_arrays(model.arrays, trees_prefix(question, has_waves))
        odds = log_odds(class_probabilities(trees, row)[1])
        if question == "other" and "abnormal_peak" in features:
            odds += _NETWORK_SHARE * (features["abnormal_peak"] - odds)
        shares[question] = left / (1 + math.exp(-odds))
        left -= shares[question]
    return np.array([left, *(shares.get(verdict, 0.0) for verdict in VERDICTS[1:])])


def trees_prefix(question: str, has_waves: bool) -> str:
    """What the names of a set of trees' arrays begin with."""
    return f"{'signal' if has_waves else 'timing'}_{question}_"
