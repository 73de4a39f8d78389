"""The last ten seconds: their beats, and what the wave network makes of them."""

import math
from collections import deque

import numpy as np

from monitor.analyzers.tick import Tick
from monitor.analyzers.waves.reading import STEP_S
from monitor.events import Beat

WINDOW_S = 10.0
_STEPS_PER_S = round(1 / STEP_S)
_REGULAR_RATIO = 1.25
"""Of the longest interval to the shortest."""


class Recent:
    """What all that name the rhythm look at."""

    def __init__(self) -> None:
        self.beats: deque[Beat] = deque()
        self.probabilities: list[float] | None = None
        """Of each of `RHYTHMS`, over the last second; None without a signal."""

    def add(self, tick: Tick, beats: list[Beat]) -> None:
        """Move on by a tick."""
        self.beats += beats
        while self.beats and self.beats[0].t < tick.beats_until - WINDOW_S:
            self.beats.popleft()
        if tick.waves and len(latest := tick.waves.rhythms[-_STEPS_PER_S:]):
            self.probabilities = (np.add.reduce(latest) / len(latest)).tolist()

    def probability(self, *rhythms: int) -> float:
        """Of any of these `RHYTHMS`; 0 without a signal."""
        return sum(map(self.probabilities.__getitem__, rhythms)) if self.probabilities else 0.0

    @property
    def intervals_s(self) -> list[float]:
        """Those that are known."""
        return [beat.rr_s for beat in self.beats if beat.rr_s > 0]

    @property
    def bpm(self) -> float:
        """The mean rate, or NaN."""
        intervals_s = self.intervals_s
        return 60 * len(intervals_s) / sum(intervals_s) if intervals_s else math.nan

    @property
    def is_regular(self) -> bool:
        """No interval is much longer than another."""
        intervals_s = self.intervals_s or [1.0]
        return max(intervals_s) < _REGULAR_RATIO * min(intervals_s)

    @property
    def is_paced(self) -> bool:
        """Most beats are."""
        return 2 * sum([beat.paced for beat in self.beats]) > len(self.beats)


def log_odds(probability: float, against: float | None = None) -> float:
    """Of a probability, against the rest or against another."""
    against = 1 - probability if against is None else against
    return math.log((probability + 1e-9) / (against + 1e-9))
