"""Follows for how long each lead has held one value, or has been missing."""

import math

import numpy as np

from monitor.signal.arrays import Floats32, Ints
from monitor.signal.jit import kernel

_RESTING_SAMPLES = 25
_GRACE_SAMPLES = 375
_LONGEST_REST = 875


class Outages:
    """Runs of constant and of missing samples at 250 Hz, which may span many blocks.

    A generated signal without noise rests on one value between its beats. A run on that value is
    counted 1.5 s short, so that a slow rhythm does not pass for a lead that is off.
    """

    def __init__(self, leads: int) -> None:
        self._levels = np.full((leads, 2), np.nan, np.float32)
        """The last value, and the one on which the lead last rested."""
        self._runs = np.zeros((leads, 2), np.int64)

    def longest(self, samples: Floats32) -> list[list[int]]:
        """For each lead, the longest constant run and the longest missing run in the block."""
        longest: list[list[int]] = _longest(samples, self._levels, self._runs).tolist()
        return longest


@kernel
def _longest(samples: Floats32, levels: Floats32, runs: Ints) -> Ints:
    longest = np.zeros(runs.shape, np.int64)
    for lead in range(len(runs)):
        constant, missing = runs[lead, 0], runs[lead, 1]
        before, resting = levels[lead, 0], levels[lead, 1]
        most_constant = most_missing = 0
        for row in range(len(samples)):
            value = samples[row, lead]
            if math.isnan(value):
                missing += 1
            else:
                if value != before and constant >= _RESTING_SAMPLES:
                    resting = before if constant < _LONGEST_REST else np.float32(np.nan)
                constant = constant + 1 if value == before else 1
                missing, before = 0, value
                most_constant = max(most_constant, constant - _GRACE_SAMPLES * (value == resting))
            most_missing = max(most_missing, missing)
        if len(samples) == 0:
            most_constant, most_missing = constant - _GRACE_SAMPLES * (before == resting), missing
        runs[lead, 0], runs[lead, 1] = constant, missing
        levels[lead, 0], levels[lead, 1] = before, resting
        longest[lead, 0], longest[lead, 1] = most_constant, most_missing
    return longest
