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
from monitor.pipeline.plugins import BackgroundLane, PluginLane, PluginReference
from monitor.pipeline.ticker import Ticker
from replay.errors import InputError
from replay.stream import Patient, StreamInfo

_PLUGIN_WAIT_S = 0.2
_PLUGIN_WAIT_SHARE = 0.1
"""`feed` waits for plug-ins that long, or for this share of the signal that it is given."""


class Monitor:
    """Feed it samples in mV, in chunks of any size, and get beats, findings and alerts.

    `config` is the path of a profile or the name of a shipped one. With `calibrated=False` the
    samples need only be roughly in mV, and no ST level is judged. `patient` overrules the
    profile's category. `plugins` are subclasses of `Plugin`, or files or modules that define some.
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
        patient: Patient | None = None,
        plugins: Iterable[PluginReference] = (),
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
        if isinstance(plugins, str) or not isinstance(plugins, Iterable):
            raise InputError(f"plugins must be a list, such as [MyPlugin], not {plugins!r}")
        self._stream = StreamInfo(str(bed), float(fs), names, calibrated, age=age, sex=sex)
        self._ticker = Ticker(self._stream)
        settings = load_config(config, patient)
        self._lanes = [Lane(analyzers, self._stream, settings) for analyzers in (FAST, SLOW)]
        self._plugins: BackgroundLane | None = None
        if references := tuple(plugins):
            self._plugins = BackgroundLane(PluginLane(references, self._stream, settings))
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
        wait_s = max(_PLUGIN_WAIT_S, _PLUGIN_WAIT_SHARE * len(rows) / self._stream.fs)
        events = self._analyze(self._ticker.feed(rows), wait_s)
        return events + self._lanes[0].decide_early(self._ticker.so_far())

    def finish(self) -> list[Event]:
        """End the stream, and get the events of its last samples."""
        ticks = [] if self._finished else [self._ticker.finish()]
        self._finished = True
        return self._analyze(ticks, None)

    def _analyze(self, ticks: list[Tick], wait_s: float | None) -> list[Event]:
        by_tick = {id(tick): _step(self._lanes, tick) for tick in ticks}
        late: list[Event] = []
        for tick, events in self._plugins.step(ticks, wait_s) if self._plugins else ():
            by_tick.get(id(tick), late).extend(events)
        return late + [event for events in by_tick.values() for event in events]


def analyze_ticks(
    stream: StreamInfo,
    ticks: Iterable[Tick],
    config: Config,
    lanes: Sequence[Analyzers] = (FAST, SLOW),
    plugins: Sequence[PluginReference] = (),
) -> Iterator[Event]:
    """All events of a stream, as they come."""
    built_in = [Lane(analyzers, stream, config) for analyzers in lanes]
    plugin_lane = PluginLane(plugins, stream, config) if plugins else None
    for tick in ticks:
        yield from _step(built_in, tick)
        if plugin_lane:
            yield from plugin_lane.step(tick)


def _step(lanes: list[Lane], tick: Tick) -> list[Event]:
    # What was due inside the second comes first, as it does when a chunk ends there.
    early = lanes[0].decide_early(tick)
    events = [event for lane in lanes for event in lane.step(tick)]
    return [*early, *tick.beats, *events]
