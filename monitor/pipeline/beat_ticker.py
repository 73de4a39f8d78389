"""Cuts a stream of beats without samples into ticks."""

from collections.abc import Iterator

import numpy as np

from monitor.analyzers.tick import Tick
from monitor.events import Beat
from monitor.pipeline.ticker import sample_ticks
from replay.stream import Beats, Source, StreamInfo


class BeatTicker:
    """Takes beats in chunks of any size and gives a tick for each whole second."""

    def __init__(self, stream: StreamInfo) -> None:
        self._t = stream.start_s + 1.0
        self._beats: list[Beat] = []

    def feed(self, beats: Beats, until_s: float) -> list[Tick]:
        """The ticks that are complete, now that all beats before `until_s` have come."""
        ticks = []
        for time_s, rr_s in beats.tolist():
            ticks += self._ticks_until(time_s)
            self._beats.append(Beat(time_s, rr_s=rr_s))
        return ticks + self._ticks_until(until_s)

    def finish(self) -> Tick:
        """The final tick, with the beats that are left."""
        return self._tick(final=True)

    def _ticks_until(self, time_s: float) -> list[Tick]:
        ticks = []
        while self._t <= time_s:
            ticks.append(self._tick())
        return ticks

    def _tick(self, final: bool = False) -> Tick:
        t, beats = self._t, self._beats
        self._t, self._beats = t + 1, []
        return Tick(t, t - 1, np.empty((0, 0), np.float32), final, beats, beats_until=t)


def source_ticks(source: Source) -> Iterator[Tick]:
    """All ticks of a source, be it of samples or of beats."""
    stream = source.info
    if stream.leads:
        yield from sample_ticks(stream, source.blocks())
        return
    ticker, beats, rows = BeatTicker(stream), source.beats(), 0
    for block in source.blocks():
        rows += len(block)
        until_s = stream.start_s + rows / stream.fs
        due = np.searchsorted(beats[:, 0], until_s)
        yield from ticker.feed(beats[:due], until_s)
        beats = beats[due:]
    yield ticker.finish()
