"""A few small networks that vote on whether the rhythm is VT or VF."""

import functools
import math

import numpy as np

from monitor.analyzers.ventricular.observation import BED_FEATURES, LEAD_FEATURES, Observation
from monitor.learning.model_file import Model
from monitor.learning.network import Network, log_odds
from monitor.signal.arrays import Floats, Floats32
from monitor.signal.jit import kernel
from replay.errors import InputError

VOTERS = 3
_OF_OTHER_LEAD = (
    "recent_kurtosis",
    "recent_slope_kurtosis",
    "recent_gentle_share",
    "recent_periodicity",
    "recent_spike_periodicity",
    "recent_hiss",
    "recent_dominant_hz",
    "window_spike_periodicity",
    "window_gentle_share",
    "best_match",
    "latest_match",
    "longest_unmatched_s",
    "since_close_match_s",
    "mean_likeness",
    "second_likeness",
    "mean_kinship",
    "beat_hz_ratio",
    "quality",
    "clipped_share",
)
FEATURES = (*LEAD_FEATURES, *(f"other_{name}" for name in _OF_OTHER_LEAD), *BED_FEATURES)
_OTHER_COLUMNS = np.array([LEAD_FEATURES.index(name) for name in _OF_OTHER_LEAD])


class Classifier:
    """Classifies each lead in the light of the other, and averages the log-odds.

    A model takes the features that its card names, so one with fewer keeps running.
    """

    def __init__(self, model: Model) -> None:
        if not set(model.card.features) <= set(FEATURES) or "voter0_first" not in model.arrays:
            raise InputError(f"model {model.card.name} does not fit this ventricular detector")
        self._columns = np.array([FEATURES.index(name) for name in model.card.features])
        self._quantiles = model.arrays["quantiles"]
        voters = [Network.from_arrays(model.arrays, f"voter{at}") for at in range(VOTERS)]
        self._layers = [np.stack(layers) for layers in zip(*voters, strict=True)]

    def __call__(self, seen: Observation) -> float:
        """The probability of VT or VF."""
        return (1 + math.tanh(_mean_vote(self._inputs(seen), *self._layers) / 2)) / 2

    def _inputs(self, seen: Observation) -> Floats32:
        return ranks(feature_rows(seen).take(self._columns, axis=1), self._quantiles)


@functools.lru_cache(maxsize=8)
def shared_classifier(model: Model) -> Classifier:
    """One for all beds, as it has no state."""
    return Classifier(model)


@kernel
def _mean_vote(rows: Floats32, first: Floats32, second: Floats32, last: Floats32) -> float:
    """The mean log-odds over the rows and the voters, whose layers are stacked."""
    total = 0.0
    for voter in range(len(first)):
        for row in rows:
            total += log_odds(Network(first[voter], second[voter], last[voter]), row)[0]
    return total / (len(first) * len(rows))


def feature_rows(seen: Observation) -> Floats:
    """A row of `FEATURES` for each lead. A single lead is its own other lead."""
    leads = seen.lead_features
    rows = np.empty((len(leads), len(FEATURES)))
    rows[:, : len(LEAD_FEATURES)] = leads
    rows[:, len(LEAD_FEATURES) : -len(BED_FEATURES)] = leads[::-1].take(_OTHER_COLUMNS, axis=1)
    rows[:, -len(BED_FEATURES) :] = seen.beat_features
    return rows


@kernel
def ranks(rows: Floats, quantiles: Floats) -> Floats32:
    """Where each feature lies among its rising `quantiles`, from -1 to 1; 0 where it is unknown.

    So no scale matters, and no signal, however wild, takes a network beyond what it has seen.
    """
    out = np.zeros(rows.shape, np.float32)
    steps = quantiles.shape[1] - 1
    for row in range(len(rows)):
        for feature in range(len(quantiles)):
            value, passed = rows[row, feature], 0.0
            for step in range(steps):
                low, high = quantiles[feature, step], quantiles[feature, step + 1]
                if value > low:
                    passed += 1.0 if value >= high else (value - low) / (high - low)
            if not math.isnan(value):
                out[row, feature] = 2 * passed / steps - 1
    return out
