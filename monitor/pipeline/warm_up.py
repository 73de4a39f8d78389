"""Runs a lane on a made-up signal, so that its kernels are loaded before a patient needs them."""

from collections.abc import Iterable

import numpy as np

from monitor.analyzers.tick import Tick
from monitor.config.profile import Config
from monitor.events import Beat
from monitor.pipeline.lane import Analyzers, Lane
from monitor.pipeline.ticker import beat_ticks, sample_ticks
from replay.stream import Samples, StreamInfo

_STREAM = StreamInfo("warm-up", 360, ("II", "V1"))
_RR_S = 0.8


def warm_up_fast(analyzers: Analyzers, config: Config) -> None:
    """Sinus rhythm, then flutter and standstill; and beat times alone."""
    flutter = np.sin(2 * np.pi * 4.5 * _times_s(10)).astype(np.float32).repeat(2, axis=1)
    blocks = [_sinus(32), flutter, _sinus(7) * np.float32(0.01)]
    _run(analyzers, _STREAM, config, sample_ticks(_STREAM, blocks))
    _run_on_beat_times(analyzers, config, 100)


def warm_up_slow(analyzers: Analyzers, config: Config) -> None:
    """A minute of sinus rhythm, then enough beats to fill the longest window."""
    ticks = list(sample_ticks(_STREAM, [_sinus(62)]))
    for tick in ticks:
        tick.quality, tick.beats_until = (1.0, 1.0), tick.t
    for t in np.arange(_RR_S / 2, 61, _RR_S).tolist():
        ticks[int(t)].beats.append(Beat(t, rr_s=_RR_S))
    _run(analyzers, _STREAM, config, ticks)
    _run_on_beat_times(analyzers, config, 700)


def _run_on_beat_times(analyzers: Analyzers, config: Config, count: int) -> None:
    intervals = StreamInfo("warm-up", 360, ())
    times_s = np.cumsum(_RR_S + 0.03 * np.sin(np.arange(count))).tolist()
    _run(analyzers, intervals, config, beat_ticks(intervals, times_s))


def _run(analyzers: Analyzers, stream: StreamInfo, config: Config, ticks: Iterable[Tick]) -> None:
    """With no conditions passed on, so that one analyzer's alarm spares no other its work."""
    running = Lane(analyzers, stream, config).analyzers
    for tick in ticks:
        for analyzer in running:
            list(analyzer.step(tick))
    for analyzer in running:
        analyzer.detail()


def _times_s(seconds: int) -> Samples:
    return (np.arange(seconds * _STREAM.fs) / _STREAM.fs).astype(np.float32)[:, np.newaxis]


def _sinus(seconds: int) -> Samples:
    from_r_s = _times_s(seconds) % _RR_S - _RR_S / 2
    beat = np.exp(-((from_r_s / 0.015) ** 2)) + 0.2 * np.exp(-(((from_r_s - 0.25) / 0.06) ** 2))
    noise = np.random.default_rng(0).normal(0, 0.005, (len(beat), 2))
    samples: Samples = (beat + noise).astype(np.float32)
    return samples
