"""Cuts a stream into ticks."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from monitor.analyzers.tick import RATE_HZ, Tick
from monitor.events import Beat
from monitor.signal.resample import MAX_LOOKAHEAD_S, Resampler
from replay.stream import Samples, StreamInfo

_LAG = round(MAX_LOOKAHEAD_S * RATE_HZ)
"""A tick's samples stop this many short of its time, which keeps the resampler causal."""
_MAX_MV = 1e6
"""Beyond this a number is no measurement, and its square would overflow a filter."""


class Ticker:
    """Takes samples in chunks of any size and gives a tick for each whole second."""

    def __init__(self, stream: StreamInfo) -> None:
        self._stream = stream
        self._resampler = Resampler(stream.fs, RATE_HZ, len(stream.leads))
        self._received = 0
        self._seconds = 0

    def feed(self, samples: Samples) -> list[Tick]:
        """The ticks that these samples complete."""
        self._resampler.push(np.where(np.abs(samples) < _MAX_MV, samples, np.float32(np.nan)))
        self._received += len(samples)
        seconds = range(self._seconds + 1, math.floor(self._received / self._stream.fs) + 1)
        if not seconds:
            return []
        self._seconds = seconds[-1]
        first = self._resampler.given
        resampled = self._resampler.take(self._seconds * RATE_HZ - _LAG)
        ticks = []
        for second in seconds:
            stop = second * RATE_HZ - _LAG
            start = max(stop - RATE_HZ, 0)
            ticks.append(self._tick(second, start, resampled[start - first : stop - first]))
        return ticks

    def finish(self) -> Tick:
        """The final tick, with the samples that are left."""
        elapsed_s = self._received / self._stream.fs
        start = self._resampler.given
        samples = self._resampler.take(max(start, math.floor(elapsed_s * RATE_HZ + 1e-6)))
        return self._tick(elapsed_s, start, samples, final=True)

    def _tick(self, elapsed_s: float, start: int, samples: Samples, final: bool = False) -> Tick:
        origin_s = self._stream.start_s
        return Tick(round(origin_s + elapsed_s, 3), origin_s + start / RATE_HZ, samples, final)


def sample_ticks(stream: StreamInfo, blocks: Iterable[Samples]) -> Iterator[Tick]:
    """All ticks of a stream of samples."""
    ticker = Ticker(stream)
    for block in blocks:
        yield from ticker.feed(block)
    yield ticker.finish()


def beat_ticks(stream: StreamInfo, times_s: Iterable[float]) -> Iterator[Tick]:
    """All ticks of a stream of rising beat times."""
    no_samples = np.empty((0, 0), np.float32)
    t = stream.start_s + 1.0
    beats: list[Beat] = []
    previous_s = math.nan
    for time_s in times_s:
        while time_s >= t:
            yield Tick(t, t - 1, no_samples, beats=beats, beats_until=t)
            t, beats = t + 1, []
        if time_s != previous_s:
            beats.append(Beat(time_s, rr_s=time_s - previous_s))
        previous_s = time_s
    yield Tick(t, t - 1, no_samples, final=True, beats=beats, beats_until=t)
