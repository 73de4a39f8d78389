"""Finds repeated sharp deflections in a short stretch of any signal, whatever its unit.

This only tells what a channel holds. The beats that the monitor reports come from its analyzers.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Signal = NDArray[np.float64]

BAND_FS_HZ = 100
_WINDOW = 2 * BAND_FS_HZ  # holds a beat at any rate above 30 a minute
_REFRACTORY = BAND_FS_HZ // 5
_HALF_COMPLEX = BAND_FS_HZ // 10
_FEWEST = 3
_FEWEST_STEPS = 12


class Spectrum:
    """A signal from which bands of frequency can be taken."""

    def __init__(self, signal: Signal, fs: float) -> None:
        level = signal - np.linspace(signal[0], signal[-1], len(signal))
        self._bins = np.fft.rfft(level - level.mean())
        self._hz = np.fft.rfftfreq(len(signal), 1 / fs)
        self._length = max(round(len(signal) / fs * BAND_FS_HZ), 2)

    def band(self, low_hz: float, high_hz: float) -> Signal:
        """What lies between these frequencies, at `BAND_FS_HZ`."""
        bins, hz = (each[: self._length // 2 + 1] for each in (self._bins, self._hz))
        gain = hz**4 / np.sqrt((hz**8 + low_hz**8) * (1 + (hz / high_hz) ** 8))
        return np.fft.irfft(bins * gain, self._length)

    def sharpness(self) -> float:
        """The share of a typical swing that is as fast as a QRS complex."""
        fast, whole = (np.ptp(windows(self.band(low_hz, 30)), axis=1) for low_hz in (10, 0.7))
        return float(np.median(fast / np.maximum(whole, 1e-300)))


class Complexes(NamedTuple):
    """Deflections of one shape."""

    places: NDArray[np.intp]
    """Their sample numbers."""
    interval: float
    """The usual number of samples from one to the next."""

    def courses(self, signal: Signal, before: int, after: int) -> Signal:
        """A row for each, from so many samples before its peak to so many after, levelled."""
        padded = np.pad(signal, (before, after), mode="edge")
        courses = sliding_window_view(padded, before + after + 1)[self.places]
        levelled: Signal = courses - np.median(courses, axis=1, keepdims=True)
        return levelled


def windows(band: Signal) -> Signal:
    """A row for every two seconds of a band."""
    count = len(band) // _WINDOW
    return band[: count * _WINDOW].reshape(count, -1) if count else band[None]


def resolution(signal: Signal) -> float:
    """The smallest step between two of the values."""
    steps = np.diff(np.unique(signal))
    return float(steps.min()) if len(steps) else 0.0


def find_complexes(signal: Signal, fs: float) -> Complexes | None:
    """The QRS complexes, if they stand out plainly. Noise, a pulse wave and VF have none."""
    if len(signal) < fs or np.ptp(signal) <= _FEWEST_STEPS * resolution(signal):
        return None
    spectrum = Spectrum(signal, fs)
    band = spectrum.band(10, 30)
    height = np.abs(band)
    usual = float(np.median(windows(height).max(axis=1)))
    if usual < 5.5 * np.median(height) or spectrum.sharpness() < 0.18:
        return None
    around = sliding_window_view(np.pad(height, _REFRACTORY), 2 * _REFRACTORY + 1).max(axis=1)
    peaks = np.flatnonzero((height == around) & (height > 0.4 * usual))
    if len(peaks) < _FEWEST:
        return None
    shapes = sliding_window_view(np.pad(band, _HALF_COMPLEX), 2 * _HALF_COMPLEX + 1)[peaks]
    shapes = shapes * (np.sign(band[peaks]) / np.linalg.norm(shapes, axis=1))[:, None]
    usual_shape = np.median(shapes, axis=0)
    if np.median(shapes @ usual_shape) < 0.85 * np.linalg.norm(usual_shape):
        return None
    places = _on_peaks(signal, np.rint(peaks * len(signal) / len(band)).astype(np.intp), fs)
    return Complexes(places, float(np.median(np.diff(places))))


def _on_peaks(signal: Signal, places: NDArray[np.intp], fs: float) -> NDArray[np.intp]:
    """The places, each moved to the tallest deflection near it."""
    reach = max(round(0.06 * fs), 1)
    places = np.minimum(places, len(signal) - 1)
    near = sliding_window_view(np.pad(signal, reach, mode="edge"), 2 * reach + 1)[places]
    near = near - np.median(near, axis=1, keepdims=True)
    sign = 1 if np.median(near.max(axis=1) + near.min(axis=1)) >= 0 else -1
    moved: NDArray[np.intp] = places + np.argmax(sign * near, axis=1) - reach
    return moved.clip(0, len(signal) - 1)
