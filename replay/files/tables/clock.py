"""A table's time column: the rate that it implies, and its gaps."""

import logging
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from replay.errors import InputError
from replay.files.scale import ABSURD, Raw
from replay.stream import MAX_FS_HZ, MIN_FS_HZ

_log = logging.getLogger(__name__)

MAX_GAP_S = 86_400
RATE_TOLERANCE = 0.02


@dataclass(frozen=True, slots=True)
class Pace:
    """How a column advances from row to row, in its own unit."""

    step: float
    step_error: float
    longest_step: float
    """Anything longer is a gap, not jitter or rounding."""
    distinct: bool
    """Whether each row has a stamp of its own."""

    def rate_hz(self, seconds_per_unit: float | None) -> float | None:
        """The sampling rate, if it can be told. Only one unit gives a rate within the limits."""
        if seconds_per_unit is None and self.step == 1:
            return None  # milliseconds at 1000 Hz, or the number of the row
        for seconds in [seconds_per_unit] if seconds_per_unit else (1.0, 1e-3, 1e-6, 1e-9):
            fs = 1 / (self.step * seconds)
            if fs < 1e9 and abs(round(fs) - fs) <= fs * self.step_error / self.step:
                fs = round(fs)
            if seconds_per_unit or MIN_FS_HZ <= fs <= MAX_FS_HZ:
                return round(fs, 4)
        return None


def find_pace(stamps: Raw) -> Pace | None:
    """The pace of a column, or None if it does not advance as time does."""
    steps = np.diff(stamps[np.abs(stamps) < ABSURD])
    rises = np.flatnonzero(steps > 1e-15)
    if len(rises) < 2 or np.sum(steps < 0) > 0.05 * len(rises):
        return None
    # Rows may share a stamp: count from one change to another.
    steps = steps[rises[0] + 1 : rises[-1] + 1] if np.mean(steps == 0) > 0.1 else steps[rises[0] :]
    steps = steps[steps >= 0]
    middle = float(np.median(steps))
    near = np.abs(steps - middle) < 0.4 * middle
    if near.any() and (near.mean() > 0.9 or _are_multiples(steps, middle)):
        # A stamp that comes late shortens the next step by as much.
        usual = float(steps[near].mean())
        longest = 1.5 * usual + max(usual - float(np.quantile(steps[steps > 0], 0.002)), 0)
    else:
        longest = 2.0 * float(np.quantile(steps, 0.995, method="higher"))
        longest = longest or 2.0 * float(np.median(steps[steps > 0]))
    even = steps[steps <= longest]
    if not even.any():
        return None
    # Each gap adds the error of two more stamps.
    ends = math.sqrt(1 + len(steps) - len(even))
    error = max(ends * float(np.ptp(even)) / len(even), 1e-5 * float(even.mean()))
    return Pace(float(even.mean()), error, longest, bool(np.mean(steps == 0) < 0.01))


def _are_multiples(steps: Raw, middle: float) -> bool:
    """Whether an exact clock lost many rows. Stamps rounded to a power of ten only look so."""
    multiples, exponent = steps / middle, math.log10(middle)
    is_rounding = abs(exponent - round(exponent)) < 0.01 or not steps.all()
    whole_share = float(np.mean(np.abs(multiples - np.rint(multiples)) < 0.05))
    return whole_share > 0.98 and not is_rounding


class Clock:
    """Follows the stamps of a table, a batch of rows at a time."""

    def __init__(self, origin: str, pace: Pace, fs: float, quiet: bool) -> None:
        self._origin, self._pace, self._fs, self._quiet = origin, pace, fs, quiet
        self._last = math.nan
        self._warned: set[str] = set()
        self._rows, self._elapsed = 0, 0.0  # since the rate was last checked

    def restart(self) -> None:
        """Forget the last stamp, as when a device comes back."""
        self._last = math.nan

    def strays(self, stamps: Raw) -> NDArray[np.bool_]:
        """Which stamps, the last aside, are out of line with both their neighbours."""
        around = np.concatenate([[self._last], stamps])
        into, out = np.diff(around)[:-1], np.diff(around)[1:]
        far = self._pace.longest_step
        across = np.abs(into + out) <= 2 * far
        stray: NDArray[np.bool_] = across & (np.minimum(into, out) < -far)
        if len(stray) and math.isnan(self._last):  # a device's first line is often cut
            stray[0] = abs(out[0]) > 1e3 * far
        return stray

    def is_far(self, stamp: float) -> bool:
        """Whether a gap lies between the last stamp and this one."""
        return stamp - self._last > self._pace.longest_step

    def superseded(self, stamps: Raw) -> NDArray[np.bool_]:
        """Which rows, the last aside, give way to a later one with the same stamp."""
        repeated: NDArray[np.bool_] = (np.diff(stamps) == 0) & self._pace.distinct
        return repeated

    def missing_before(self, stamps: Raw) -> NDArray[np.int64]:
        """How many samples are missing before each of these rows."""
        steps = np.nan_to_num(np.diff(stamps, prepend=self._last), nan=self._pace.step)
        self._last = stamps[-1]
        midnight = (steps < -MAX_GAP_S + 3600) & (steps > -MAX_GAP_S) & (self._pace.step < 0.1)
        steps[midnight] += MAX_GAP_S
        if (steps < -self._pace.longest_step).any():
            self._warn("its time column jumps back; the rows are taken in their order")
        gaps = steps > self._pace.longest_step
        self._check_rate(steps[~gaps & (steps >= 0)])
        if steps.max() / self._pace.step > MAX_GAP_S * self._fs:
            raise InputError(
                f"its time column jumps by more than the limit of {MAX_GAP_S // 3600} h"
            )
        return np.where(gaps, np.rint(steps / self._pace.step) - 1, 0).astype(np.int64)

    def _check_rate(self, steps: Raw) -> None:
        self._rows += len(steps)
        self._elapsed += float(steps.sum())
        if self._rows * self._pace.step > 200 * self._pace.longest_step:
            if abs(self._elapsed / self._rows / self._pace.step - 1) > 2.5 * RATE_TOLERANCE:
                self._warn(
                    f"its time column does not keep to {self._fs:g} Hz, so rates will be off"
                )
            self._rows, self._elapsed = 0, 0.0

    def _warn(self, problem: str) -> None:
        if problem not in self._warned and not self._quiet:
            self._warned.add(problem)
            _log.warning("%s: %s", self._origin, problem)
