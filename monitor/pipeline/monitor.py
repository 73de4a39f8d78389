"""The whole analysis in one process."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from monitor.analyzers.tick import Tick
from monitor.config.profile import Config, load_config
from monitor.events import Event
from monitor.pipeline.lane import FAST, SLOW, Analyzers, Lane
from monitor.pipeline.ticker import Ticker
from replay.errors import InputError
from replay.stream import StreamInfo


class Monitor:
    """Feed it samples in mV, in chunks of any size, and get beats, findings and alerts.

    `config` is the path of a profile or the name of a shipped one. With `calibrated=False` the
    samples need only be roughly in mV, and no ST level is judged.
    """

    def __init__(
        self,
        fs: float,
        leads: Sequence[str] = ("II",),
        *,
        bed: str = "bed",
        config: str | Path = "default",
        calibrated: bool = True,
        age: int | None = None,
        sex: Literal["female", "male"] | None = None,
    ) -> None:
        names = () if isinstance(leads, str) else tuple(leads)
        if not names or not all(isinstance(name, str) for name in names):
            raise InputError('leads must be a list of one name or more, such as ["II"]')
        if not isinstance(fs, int | float | np.number):
            raise InputError(f"fs must be a number of Hz, not {fs!r}")
        if sex not in ("female", "male", None):
            raise InputError(f'sex must be "female", "male" or None, not {sex!r}')
        if age is not None and not (isinstance(age, int | float | np.number) and age >= 0):
            raise InputError(f"age must be a number of years or None, not {age!r}")
        self._stream = StreamInfo(str(bed), float(fs), names, calibrated, age=age, sex=sex)
        self._ticker = Ticker(self._stream)
        self._lanes = _lanes(self._stream, load_config(config), (FAST, SLOW))
        self._finished = False

    def feed(self, samples: ArrayLike) -> list[Event]:
        """Analyze a row for each instant with a column for each lead. NaN is a missing sample."""
        if self._finished:
            raise InputError("the stream has been finished; make a new Monitor")
        try:
            with np.errstate(over="ignore"):
                rows = np.asarray(samples, np.float32)
        except (TypeError, ValueError) as error:
            raise InputError(f"samples must be an array of numbers: {error}") from error
        width = len(self._stream.leads)
        if rows.ndim == 1 and (width == 1 or rows.size == 0):
            rows = rows.reshape(-1, width)
        if rows.ndim != 2 or rows.shape[1] != width:
            raise InputError(f"samples must have the shape (n, {width}), not {rows.shape}")
        return list(_run(self._lanes, self._ticker.feed(rows)))

    def finish(self) -> list[Event]:
        """End the stream, and get the events of its last samples."""
        ticks = [] if self._finished else [self._ticker.finish()]
        self._finished = True
        return list(_run(self._lanes, ticks))


def analyze_ticks(
    stream: StreamInfo,
    ticks: Iterable[Tick],
    config: Config,
    lanes: Sequence[Analyzers] = (FAST, SLOW),
) -> Iterator[Event]:
    """All events of a stream, as they come."""
    return _run(_lanes(stream, config, lanes), ticks)


def _lanes(stream: StreamInfo, config: Config, lanes: Sequence[Analyzers]) -> list[Lane]:
    return [Lane(analyzers, stream, config) for analyzers in lanes]


def _run(lanes: list[Lane], ticks: Iterable[Tick]) -> Iterator[Event]:
    for tick in ticks:
        events = [event for lane in lanes for event in lane.step(tick)]
        yield from tick.beats
        yield from events
