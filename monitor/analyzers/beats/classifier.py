"""Labels beats by their morphology and timing. A doubtful beat waits for the one after it."""

import math
from typing import NamedTuple

import numpy as np

from monitor.analyzers.beats.morphology import (
    BEST_P_LIKENESS,
    IS_USUAL,
    LIKENESS,
    MORPHOLOGY_SIZE,
    NOISE,
    P_LIKE_PREVIOUS,
    WIDTH_S,
)
from monitor.config.beats import BeatSettings
from monitor.events import Beat, BeatLabel
from monitor.learning.network import Network, log_odds
from monitor.signal.arrays import Floats, Floats32
from monitor.signal.jit import kernel
from monitor.signal.ring import RingBuffer

CLASSES = ("S", "V", "F", "Q")
"""The outputs of the network. Q stands for paced."""

_HISTORY = 96
_RECENT = 12
_OF_NEIGHBOUR = P_LIKE_PREVIOUS + 1
_TIMING = 26
FEATURE_SIZE = MORPHOLOGY_SIZE + 2 * _OF_NEIGHBOUR + _TIMING
_NO_MORPHOLOGY = np.zeros(MORPHOLOGY_SIZE, np.float32)
_SURELY_NORMAL = 0.03
_FUSION_ABOVE = 0.4
_PACED_OR_VENTRICULAR = 0.7
"""A beat that is this likely one of the two is given to the likelier."""
_MIN_PACED_RR_S = 0.4
_NARROW_S = 0.09
_MIN_SINUS_RR_S = 0.5


class _Found(NamedTuple):
    t: float
    rr_s: float
    sure: bool
    morphology: Floats32
    previous_morphology: Floats32


class Classifier:
    """Takes the beats of one bed in order, and gives them back with their labels."""

    def __init__(self, network: Network, settings: BeatSettings) -> None:
        self._network = network
        self._settings = settings
        self._intervals_s = RingBuffer(_HISTORY, dtype=np.float64)
        self._last = _Found(-math.inf, math.nan, False, _NO_MORPHOLOGY, _NO_MORPHOLOGY)
        self._is_waiting = False

    @property
    def waiting_since(self) -> float:
        """The time of the beat that has not been given back yet, or infinity."""
        return self._last.t if self._is_waiting else math.inf

    def add(self, t: float, rr_s: float, sure: bool, morphology: Floats32) -> list[Beat]:
        """Take a beat, and give the one that waited for it."""
        labelled = [self._label(self._probabilities(rr_s, morphology))] if self._is_waiting else []
        self._last, self._is_waiting = (
            _Found(t, rr_s, sure, morphology, self._last.morphology),
            True,
        )
        if rr_s > 0:
            self._intervals_s.append(min(rr_s, 3.0))
        return labelled

    def release(self, now: float, final: bool) -> list[Beat]:
        """Give the waiting beat if it is plainly normal, or if no other has followed by `now`."""
        if not self._is_waiting:
            return []
        waited_s = now - self._last.t
        if waited_s >= self._settings.max_wait_s:
            return [self._label(self._probabilities(waited_s, _NO_MORPHOLOGY))]
        probabilities = self._probabilities(math.nan, _NO_MORPHOLOGY)
        is_plain = sum(probabilities) < _SURELY_NORMAL
        return [self._label(probabilities)] if is_plain or final else []

    def describe(
        self, next_rr_s: float = math.nan, next_morphology: Floats32 = _NO_MORPHOLOGY
    ) -> Floats32:
        """The features of the waiting beat."""
        last = self._last
        return _describe(
            self._intervals_s.latest(),
            last.rr_s,
            next_rr_s,
            last.previous_morphology,
            last.morphology,
            next_morphology,
        )

    def _probabilities(self, next_rr_s: float, next_morphology: Floats32) -> list[float]:
        outputs = log_odds(self._network, self.describe(next_rr_s, next_morphology)).tolist()
        return [0.5 + 0.5 * math.tanh(odds / 2) for odds in outputs]

    def _label(self, probabilities: list[float]) -> Beat:
        self._is_waiting = False
        last, settings = self._last, self._settings
        supraventricular, ventricular, fusion, paced = probabilities
        is_paced = paced > max(ventricular, _PACED_OR_VENTRICULAR - ventricular)
        is_paced = is_paced and not last.rr_s < _MIN_PACED_RR_S
        if ventricular > settings.ventricular_above and self._is_conducted(ventricular):
            ventricular = 0.0
        label: BeatLabel = "N"
        if is_paced:
            label = "Q"
        elif ventricular > max(settings.ventricular_above, fusion):
            label = "V"
        elif fusion > _FUSION_ABOVE:
            label = "F"
        elif supraventricular > settings.supraventricular_above and self._is_early(last.rr_s):
            label = "S"
        item = last.morphology.item
        width_s, likeness = item(WIDTH_S), item(LIKENESS)
        clean = last.sure and item(NOISE) < 0.5
        return Beat(last.t, label, last.rr_s, width_s, likeness, clean, is_paced)

    def _is_conducted(self, ventricular: float) -> bool:
        """Two signs that overrule the network, since a run of false V is a false alarm."""
        morphology, rr_s = self._last.morphology, self._last.rr_s
        if morphology[IS_USUAL]:  # However fast, a narrow rhythm of the usual shape is not VT.
            return bool(morphology[WIDTH_S] < _NARROW_S and morphology[LIKENESS] > 0.95)
        # On time after the usual P wave: a bundle branch block that comes and goes.
        if ventricular > 0.95 or morphology[BEST_P_LIKENESS] < 0.65 or not rr_s > _MIN_SINUS_RR_S:
            return False
        return bool(rr_s > 0.9 * np.median(self._intervals_s.latest()[-9:]))

    def _is_early(self, rr_s: float) -> bool:
        """False for every beat of a steady rhythm."""
        return bool(rr_s < 0.92 * self._intervals_s.latest().max(initial=0))


@kernel
def _quartile(values: Floats, quarters: int) -> float:
    """Found by counting, which compiles much faster than a sort."""
    found = math.inf
    for value in values:
        below = 0
        for other in values:
            below += other <= value
        if 4 * below >= quarters * len(values):
            found = min(found, value)
    return found


@kernel
def _log_ratio(first_s: float, second_s: float) -> float:
    return min(max(math.log(first_s / second_s), -1.2), 1.2) if first_s > 0 < second_s else 0.0


@kernel
def _describe(
    intervals_s: Floats,
    rr_s: float,
    next_rr_s: float,
    previous_morphology: Floats32,
    morphology: Floats32,
    next_morphology: Floats32,
) -> Floats32:
    features = np.zeros(FEATURE_SIZE, np.float32)
    for index in range(MORPHOLOGY_SIZE):
        features[index] = morphology[index]
    for index in range(_OF_NEIGHBOUR):
        features[MORPHOLOGY_SIZE + index] = previous_morphology[index]
        features[MORPHOLOGY_SIZE + _OF_NEIGHBOUR + index] = next_morphology[index]

    out, count = features[-_TIMING:], len(intervals_s)
    next_rr_s = min(next_rr_s, 3.0) if next_rr_s > 0 else math.nan
    out[0], out[1], out[2] = rr_s > 0, next_rr_s > 0, 1 / (1 + count / 3)
    out[3], out[4] = _log_ratio(rr_s, 0.7), _log_ratio(next_rr_s, 0.7)
    out[5] = _log_ratio(next_rr_s, rr_s)
    if count < 2:
        return features
    recent_s = intervals_s[-_RECENT - 1 : -1]
    median_s = _quartile(recent_s, 2)
    out[6], out[7] = _log_ratio(rr_s, median_s), _log_ratio(next_rr_s, median_s)
    out[8] = _log_ratio((rr_s + next_rr_s) / 2, median_s)
    out[9] = _log_ratio(rr_s, _quartile(recent_s, 1))
    out[10] = _log_ratio(rr_s, _quartile(recent_s, 3))
    out[11] = _log_ratio(rr_s, _quartile(recent_s, 4))
    for back in range(1, min(count, 5)):
        out[11 + back] = _log_ratio(rr_s, intervals_s[-1 - back])
    # Over a minute or so: the mean, the interval that most time is spent in, and how many
    # intervals repeat the one before, which tells ectopy from AF.
    total_s = squares = steady = recently_steady = alike = longer = 0.0
    for index in range(count - 1):
        interval_s = intervals_s[index]
        total_s, squares = total_s + interval_s, squares + interval_s**2
        is_steady = index > 0 and abs(interval_s - intervals_s[index - 1]) < 0.06 * interval_s
        steady += is_steady
        recently_steady += is_steady and index >= count - 1 - _RECENT
        alike += abs(interval_s - rr_s) < 0.06 * rr_s
        longer += interval_s > 1.2 * rr_s
    out[16], out[17] = _log_ratio(rr_s, total_s / (count - 1)), _log_ratio(rr_s, squares / total_s)
    out[18], out[19] = steady / count, recently_steady / len(recent_s)
    out[20], out[21] = alike / count, longer / count
    jitter = 0.01
    for index in range(1, len(recent_s)):
        jitter += min(abs(recent_s[index] / recent_s[index - 1] - 1), 0.15) / len(recent_s)
    out[22] = math.log(jitter)
    out[23], out[24] = math.tanh(out[6] / (4 * jitter)), math.tanh(out[12] / (4 * jitter))
    out[25] = math.tanh(out[5] / (4 * jitter))
    return features
