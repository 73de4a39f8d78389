"""Brings samples to mV, also where their unit is unknown or they are a converter's counts."""

import itertools
import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from replay.stream import Samples
from replay.units import COUNTS, MV_PER_UNIT

_log = logging.getLogger(__name__)

Raw = NDArray[np.float64]
"""Samples in the input's own unit. NaN is missing, and `LEAD_OFF` is a device's word for that."""

LEAD_OFF = np.inf
ABSURD = 1e30
"""No sample or time is this large, and arithmetic on smaller ones cannot overflow."""

WINDOW_S = 1.2  # holds a beat at any rate above 50 a minute
_WINDOWS = 12
_USUAL_SWING_MV = 1.5
_SMALLEST_QRS_MV = 0.1
_CONVERTER_TOP = 4095  # 12 bits, the most that hobby boards have
_MAX_MV = 1e5
# The swings that an ECG can have in each unit. Between them nothing can be told.
_SWINGS = {"V": (0.0, 0.008), "mV": (0.008, 15.0), "uV": (100.0, 15_000.0)}


class Size(NamedTuple):
    """How large the start of a signal is."""

    swing: float
    """From trough to peak, on the largest lead."""
    levels: Raw
    whole: bool
    """Whether all values are whole numbers."""


@dataclass(frozen=True, slots=True)
class Scale:
    """The way from raw values to mV."""

    mv_per_unit: Raw
    zero: Raw | float = 0.0
    calibrated: bool = True
    max_mv: float = _MAX_MV
    """What lies beyond is no measurement."""

    def apply(self, raw: Raw, before: Samples | None = None) -> Samples:
        """The samples in mV. While a lead is off it holds its last value, that of `before`."""
        with np.errstate(over="ignore"):
            mv = (raw - self.zero) * self.mv_per_unit
        mv[np.abs(mv) > self.max_mv] = np.nan
        if (off := raw == LEAD_OFF).any():
            mv = np.vstack([np.zeros(raw.shape[1]) if before is None else before[-1], mv])
            last_on = np.maximum.accumulate(~off * np.arange(1, len(mv))[:, None])
            mv = np.take_along_axis(mv, last_on, axis=0)
            mv[off] = np.nan_to_num(mv[off])
        return np.ascontiguousarray(mv, np.float32)


def measure(blocks: Iterable[Raw], fs: float) -> Size | None:
    """The size of the first seconds that are not flat, if there are any."""
    varied = (
        window for window in _windows(blocks, round(WINDOW_S * fs)) if np.ptp(window, 0).any()
    )
    windows = list(itertools.islice(varied, _WINDOWS))
    return _size(windows) if windows else None


def _windows(blocks: Iterable[Raw], length: int) -> Iterator[Raw]:
    """The rows that hold samples, so many at a time. A lead that is absent counts as flat."""
    rows = None
    for block in blocks:
        present = block[(np.abs(block) < ABSURD).any(axis=1)]
        rows = present if rows is None else np.concatenate([rows, present])
        while len(rows) >= 2 * length:  # so that the last window is never a short one
            yield _filled(rows[:length])
            rows = rows[length:]
    if rows is not None and len(rows):
        yield _filled(rows)


def _filled(window: Raw) -> Raw:
    present = np.abs(window) < ABSURD
    columns = (column[known] for column, known in zip(window.T, present.T, strict=True))
    return np.where(present, window, [np.median(c) if len(c) else 0.0 for c in columns])


def _size(windows: list[Raw]) -> Size:
    swings = sorted(float(np.ptp(window, axis=0).max()) for window in windows)
    rows = np.concatenate(windows)
    levels = np.median(rows, axis=0)
    return Size(swings[len(swings) // 2], levels, bool(np.all((rows % 1 == 0) | (rows == levels))))


def find_scale(origin: str, units: Sequence[str | None], size: Size | None) -> Scale:
    """The scale for the stated units. Where one is not stated, the size of the signal tells."""
    if None in units:
        guess = _guess_unit(origin, size)
        units = [unit or guess for unit in units]
    if COUNTS in units:
        return _rough_scale(len(units), size)
    scale = Scale(np.array([MV_PER_UNIT[str(unit)] for unit in units]))
    if size and len(set(units)) == 1:
        swing_mv = size.swing * scale.mv_per_unit[0]
        if not 0.005 < swing_mv < 50:
            doubt = "%s: in %s the signal swings by %.3g mV, unlike an ECG; check --unit"
            _log.warning(doubt, origin, units[0], swing_mv)
    return scale


def _guess_unit(origin: str, size: Size | None) -> str:
    if size is None:
        return "mV"
    fitting = [unit for unit, (low, high) in _SWINGS.items() if low <= size.swing <= high]
    if size.whole or not fitting:
        doubt = "%s: no unit is stated; taking raw counts, so ST is not judged (else pass --unit)"
        _log.warning(doubt, origin)
        return COUNTS
    if fitting != ["mV"] or size.swing < _SMALLEST_QRS_MV:
        doubt = "%s: no unit is stated; taking %s from the size of the signal (else pass --unit)"
        _log.warning(doubt, origin, fitting[0])
    return fitting[0]


def _rough_scale(width: int, size: Size | None) -> Scale:
    if size is None:
        return Scale(np.ones(width), calibrated=False, max_mv=ABSURD)
    counts_per_mv, max_mv = max(size.swing / _USUAL_SWING_MV, 1 / ABSURD), _MAX_MV
    level = float(size.levels.min())
    if size.whole and 100 < level < _CONVERTER_TOP and size.swing <= _CONVERTER_TOP:
        # An amplifier rests at mid-range and gives about 3 mV from rail to rail. Knowing that
        # keeps the noise of an asystole small, and tells two lines run together from a sample.
        counts_per_mv = max(counts_per_mv, level / 4)
        max_mv = 2 * _CONVERTER_TOP / counts_per_mv
    return Scale(np.full(width, 1 / counts_per_mv), size.levels, False, max_mv)
