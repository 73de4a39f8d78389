"""The odds of atrial fibrillation from the intervals between beats alone."""

import math
from collections import deque

import numpy as np

from monitor.analyzers.rhythm.recent import log_odds
from monitor.events import Beat
from monitor.learning.model_file import Model
from monitor.learning.trees import Trees, class_probabilities
from monitor.signal.irregularity import BRIEF, CONTEXT, HALF, brief_irregularity, irregularity

RR_RANGE_S = (0.2, 3.0)
"""Beyond it, an interval comes from a false or a missed beat."""
NOT_CONDUCTED = ("V", "F")
"""The intervals beside such beats say nothing about the atria."""
BRIEF_PREFIX = "brief_"

_BRIEF_S = 14.0


class Timing:
    """Holds the latest intervals between conducted beats."""

    def __init__(self, model: Model) -> None:
        self._trees = Trees.from_arrays(model.arrays)
        has_brief = any(name.startswith(BRIEF_PREFIX) for name in model.card.features)
        self._brief_trees = Trees.from_arrays(model.arrays, BRIEF_PREFIX) if has_brief else None
        self.rr_s: deque[float] = deque(maxlen=CONTEXT)
        self.times_s: deque[float] = deque(maxlen=2 * HALF)
        """Where the latest intervals end."""
        self._previous_conducted = False

    def add(self, beat: Beat) -> bool:
        """True if the beat ends a usable interval."""
        follows_conducted = self._previous_conducted
        self._previous_conducted = beat.clean and beat.label not in NOT_CONDUCTED
        is_plausible = RR_RANGE_S[0] < beat.rr_s < RR_RANGE_S[1]
        if not (follows_conducted and self._previous_conducted and is_plausible):
            return False
        self.rr_s.append(beat.rr_s)
        self.times_s.append(beat.t)
        return True

    def clear(self) -> None:
        """Forget all intervals."""
        self.rr_s.clear()
        self.times_s.clear()

    def log_odds(self) -> float:
        """Of AF `HALF` intervals ago; NaN with fewer than twice as many."""
        if len(self.rr_s) < 2 * HALF:
            return math.nan
        return log_odds(class_probabilities(self._trees, irregularity(np.array(self.rr_s)))[1])

    def latest_s(self) -> list[float]:
        """The intervals of the last seconds."""
        count = sum(t > self.times_s[-1] - _BRIEF_S for t in self.times_s)
        return list(self.rr_s)[-min(count, BRIEF[-1]) :] if count else []

    def brief_log_odds(self) -> float:
        """Of AF in the last seconds; NaN with too few intervals."""
        rr_s = self.latest_s()
        if self._brief_trees is None or len(rr_s) < BRIEF[0]:
            return math.nan
        features = brief_irregularity(np.array(rr_s))
        return log_odds(class_probabilities(self._brief_trees, features)[1])
