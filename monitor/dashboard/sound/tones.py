"""The sounds as samples. Alarm bursts follow the pattern of IEC 60601-1-8."""

import functools
from typing import NamedTuple

import numpy as np

from monitor.events import Priority
from monitor.signal.arrays import Floats32

RATE_HZ = 44_100
_EDGE_S = 0.02
_HARMONICS = (1.0, 0.7, 0.5, 0.4, 0.3)
"""Within 15 dB of each other, as the standard asks, so that the ear can place the source."""


class _Burst(NamedTuple):
    onsets_s: tuple[float, ...]
    pulse_s: float
    pitch_hz: float
    level: float


_FIVE_S = (0.0, 0.2, 0.4, 0.8, 1.0)
_BURSTS = {
    Priority.HIGH: _Burst((*_FIVE_S, *(1.7 + s for s in _FIVE_S)), 0.13, 880, 0.9),
    Priority.MEDIUM: _Burst((0.0, 0.38, 0.76), 0.2, 660, 0.6),
    Priority.LOW: _Burst((0.0,), 0.22, 523, 0.4),
    Priority.TECHNICAL: _Burst((0.0,), 0.22, 392, 0.4),
}


@functools.cache
def alarm_tone(priority: Priority) -> Floats32:
    """One burst: ten pulses for high, three for medium, and else one."""
    burst = _BURSTS[priority]
    pulse = burst.level * _pulse(burst.pulse_s, burst.pitch_hz, _HARMONICS)
    samples = np.zeros(round(burst.onsets_s[-1] * RATE_HZ) + len(pulse), np.float32)
    for onset_s in burst.onsets_s:
        samples[round(onset_s * RATE_HZ) :][: len(pulse)] = pulse
    return samples


@functools.cache
def beat_tone() -> Floats32:
    """Short, soft and pure, so that it is never taken for an alarm."""
    return np.float32(0.2) * _pulse(0.06, 1000, (1.0,))


def _pulse(seconds: float, pitch_hz: float, harmonics: tuple[float, ...]) -> Floats32:
    t = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    wave = np.sin(2 * np.pi * pitch_hz * np.outer(t, range(1, len(harmonics) + 1))) @ harmonics
    envelope = np.minimum(np.minimum(t, seconds - t) / _EDGE_S, 1)
    return np.asarray(envelope * wave / np.abs(wave).max(), np.float32)
