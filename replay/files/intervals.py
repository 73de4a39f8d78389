"""Lists of RR intervals, as chest straps, wristbands and HRV programs write them."""

import itertools
import logging
import math
import re
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from replay.errors import InputError
from replay.files.patient import Patient
from replay.files.recording import Recording
from replay.files.scale import ABSURD, Raw
from replay.options import SourceOptions
from replay.stream import Beats, Samples, StreamInfo

_log = logging.getLogger(__name__)

MAX_INTERVALS = 2_000_000
_FS_HZ = 1000
_MAX_HOLE_S = 86_400
_TIME_UNITS = (1, 1e-3, 1e-6, 1e-9)
_POSSIBLE_S = (0.1, 60.0)
_USUAL_S = (0.25, 2.5)
_LATEST_STAMP_S = 2.5  # a phone stamps intervals as they arrive
_NAME = re.compile(
    r"(.*[^a-z])?(r[-_ ]?r[is]?|ibis?|nni?|pp[-_ ]?i(nt\w*)?|inter[-_ ]?beat\w*|rr_?int\w*"
    r"|rr_?ms)([^a-z].*)?|(beat[-_ ]?)?intervals?([^a-z].*)?|duration"
)


def names_intervals(name: str) -> bool:
    """Whether this is a name for the intervals between beats."""
    return bool(_NAME.fullmatch(name.lower())) and not re.search("(?i)rpm|/min|resp|breath", name)


def holds_intervals(values: Raw, fs: float | None) -> bool:
    """Whether bare numbers are intervals. A converter's counts have the size of milliseconds."""
    if np.isinf(values).any() or (fs and len(values) > fs):
        return False
    values = values[np.abs(values) < ABSURD]
    if len(values) < 3 or values.min() < 0 or not _seconds_per_unit(values):
        return False
    if len(values) < 200:  # too few to be samples, and to be judged
        return bool(np.ptp(values) > 0 and np.mean(np.diff(values) > 0) < 0.9)
    low, high = np.quantile(values, [0.02, 0.98])
    if high - low < 0.025 * high:
        return False
    # Samples move in smooth strokes, the QRS complex most of all, or they hum.
    steps = np.diff(values)
    smoothness = steps[1:] @ steps[:-1] / (steps @ steps)
    is_spiky = np.mean(steps**4) > 6 * np.mean(steps**2) ** 2
    power = np.abs(np.fft.rfft(steps[:2000]))[: len(steps[:2000]) * 9 // 20] ** 2
    hums = len(steps) > 1500 and power.max() > 0.3 * power.sum()
    return bool(smoothness < (0.15 if is_spiky else 0.75) and not hums)


def spans_between(times: Raw, values: Raw) -> bool:
    """Whether most values are the steps from one of these times to the next."""
    with np.errstate(all="ignore"):
        seconds = _seconds_per_unit(values)
        return bool(seconds and _exact_excess_s(times, values * seconds) is not None)


class IntervalList(Recording):
    """A stream of beats without samples. Where the device left beats out, there is no interval."""

    def __init__(
        self,
        name: str,
        bed: str,
        rows: Raw,
        patient: Patient,
        options: SourceOptions,
        named: bool = True,
    ) -> None:
        """`rows` has each interval's time stamp or NaN, and the interval, in any units."""
        if not (seconds := _seconds_per_unit(rows[:, 1])):
            raise InputError("its intervals are no heart's, in seconds or in milliseconds")
        if not named and np.isnan(rows[:, 0]).all():
            unit = "seconds" if seconds == 1 else "milliseconds"
            _log.warning("%s: taking it for RR intervals in %s; for samples, pass --fs", name, unit)
        stamps, rr_s = rows[:, 0], rows[:, 1] * seconds
        possible = (rr_s >= _POSSIBLE_S[0]) & (rr_s <= _POSSIBLE_S[1])
        if np.mean(is_stamped := np.abs(stamps) < ABSURD) > 0.5:
            possible &= is_stamped
        if not possible.any():
            raise InputError("it holds no intervals")
        if not possible.all():
            _log.warning("%s: skipped %d rows that hold no interval", name, np.sum(~possible))
        beats = _beats(
            stamps[possible], rr_s[possible], np.diff(np.cumsum(~possible)[possible], prepend=0) > 0
        )
        self._span = options.span(_FS_HZ, math.floor(beats[-1, 0] * _FS_HZ) + 2)
        start_s, self.duration_s = self._span.start / _FS_HZ, len(self._span) / _FS_HZ
        self._beats = beats[(beats[:, 0] >= start_s) & (beats[:, 0] < self._span.stop / _FS_HZ)]
        self.info = StreamInfo(bed, _FS_HZ, (), False, start_s, *patient)

    def beats(self) -> Beats:
        return self._beats

    def blocks(self) -> Iterator[Samples]:
        for first in self._span[:: 60 * _FS_HZ]:
            yield np.empty((min(60 * _FS_HZ, self._span.stop - first), 0), np.float32)


def _seconds_per_unit(intervals: Raw) -> float | None:
    known = intervals[(intervals > 0) & (intervals < ABSURD)]
    usual = float(np.median(known)) if len(known) else 0.0
    return next((unit for unit in (1, 1e-3) if _USUAL_S[0] <= usual * unit <= _USUAL_S[1]), None)


def _exact_excess_s(stamps: Raw, rr_s: Raw) -> Raw | None:
    """How much longer each step is than its interval, if the stamps mark its end or its start."""
    for unit, spanned in itertools.product(_TIME_UNITS, (rr_s[1:], rr_s[:-1])):
        excess = np.diff(stamps) * unit - spanned
        exact = np.abs(excess) < 0.0025
        is_mostly_exact = exact.sum() > 1 + len(exact) / 3 and np.ptp(spanned[exact]) > 0.006
        # Steady intervals nearly equal their neighbours too, but then some steps are too short.
        if is_mostly_exact and np.mean(excess < -0.0025) < 0.05:
            return excess
    return None


def _holes_s(stamps: Raw, rr_s: Raw) -> Raw:
    """The time before each interval that the list leaves out."""
    if len(stamps) < 3 or not (np.abs(stamps) < ABSURD).all():
        return np.zeros(len(rr_s))
    steps = np.diff(stamps)
    usual = np.median(stamps[(reach := min(len(steps), 8)) :] - stamps[:-reach]) / reach
    unit = min(
        _TIME_UNITS, key=lambda unit: abs(np.log(max(unit * usual, 1e-12) / np.median(rr_s)))
    )
    if (excess := _exact_excess_s(stamps, rr_s)) is not None:
        first_s = stamps[0] * unit - rr_s[0]  # times since the recording began keep their zero
        return np.append(first_s * (0 <= first_s < 3600), excess * (excess > _POSSIBLE_S[0]))
    steps = np.where(steps * unit < -_MAX_HOLE_S / 2, steps * unit + _MAX_HOLE_S, steps * unit)
    late = np.append(0, np.cumsum(np.maximum(steps, 0) - rr_s[1:]))
    rises = np.diff(sliding_window_view(np.pad(late, (0, 29), "edge"), 30).min(axis=1))
    return np.append(0, np.where(rises > _LATEST_STAMP_S, rises, 0))


def _beats(stamps: Raw, rr_s: Raw, after_garbled: NDArray[np.bool_]) -> Beats:
    """The beat that ends each interval. The first after a hole has none, to mark the break."""
    holes_s = _holes_s(stamps, rr_s)
    if holes_s.max() > _MAX_HOLE_S:
        raise InputError(f"its times jump by more than the limit of {_MAX_HOLE_S // 3600} h")
    holes_s[after_garbled & (holes_s == 0)] = np.median(rr_s)
    beats = np.column_stack([np.cumsum(holes_s + rr_s), np.where(holes_s > 0, np.nan, rr_s)])
    if holes_s[0] < _USUAL_S[1]:  # the list starts with the recording, at a beat
        beats[0, 1] = rr_s[0]
        beats = np.vstack([[holes_s[0], np.nan], beats])
    return beats.round(6)
