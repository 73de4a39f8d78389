"""Tells from the start of a file that it is no human ECG, or not at the rate given.

Finding no QRS complex is never enough, as VF and asystole have none. Each verdict needs the marks
of one other thing, in every lead. The samples are not changed: a file is analyzed or refused.
"""

import itertools
import logging
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from replay.errors import InputError
from replay.files.complexes import BAND_FS_HZ, Complexes, Signal, Spectrum, find_complexes, windows
from replay.options import SourceOptions
from replay.stream import Samples

_log = logging.getLogger(__name__)

START_S = 40
"""How much of a file is looked at."""
_SHORTEST_S = 8
_SURE_S = 15  # compressions and artifact can pass for something else for less than this
_GRAVITY = (1.0, 9.81)  # in g and in m/s²

_Verdict = TypeVar("_Verdict")


class _Doubt(NamedTuple):
    """What seems wrong, and whether that is enough to refuse the file."""

    text: str
    is_sure: bool


def check_start(origin: str, mv: Samples, fs: float, named: bool, options: SourceOptions) -> None:
    """Refuse what is plainly something else. `named` is whether the file calls it an ECG."""
    leads = [lead[np.isfinite(lead)].astype(float) for lead in mv.T]
    leads = [lead for lead in leads if len(lead) >= fs and np.ptp(lead) > 0]
    if options.force or not leads:
        return
    doubt = _in_every(leads, fs, _small_animal)
    if options.fs == fs:
        doubt = doubt or _in_every(leads, fs, _too_fast) or _in_every(leads, fs, _too_slow)
    if not doubt and all(len(x) >= _SHORTEST_S * fs and not find_complexes(x, fs) for x in leads):
        if other := _in_every(leads, fs, _other_signal):
            doubt = _Doubt(f"its start does not look like an ECG, but like {other}", not named)
        elif not named:
            text = "its start has no plain QRS complex; if it is not an ECG, ignore its alarms"
            doubt = _Doubt(text, False)
    if doubt and doubt.is_sure:
        raise InputError(f"{doubt.text}; to analyze it all the same, pass --force")
    if doubt:
        _log.warning("%s: %s", origin, doubt.text)


def _in_every(
    leads: list[Signal], fs: float, test: Callable[[Signal, float], _Verdict | None]
) -> _Verdict | None:
    """What the test says of the first lead, if it has something to say of each."""
    verdicts = list(itertools.takewhile(bool, (test(lead, fs) for lead in leads)))
    return verdicts[0] if len(verdicts) == len(leads) else None


def _small_animal(signal: Signal, fs: float) -> _Doubt | None:
    if fs < 400 or not (found := _complexes_at(signal, fs / 5)):
        return None
    bpm, width_ms = 60 * fs / found.interval, 1000 * _r_width(found, signal) / fs
    if not (320 < bpm < 900 and width_ms < 12 and _is_steady(found, signal)):
        return None
    return _Doubt(
        f"{bpm:.0f} complexes a minute, of {width_ms:.0f} ms each, are no human heart's: "
        "it is a mouse's or another small animal's, or its sampling rate is too high",
        True,
    )


def _too_fast(signal: Signal, fs: float) -> _Doubt | None:
    if not (found := _complexes_at(signal, fs / 2.5)):
        return None
    bpm, width_ms = 60 * fs / found.interval, 1000 * _r_width(found, signal) / fs
    if not (bpm > 130 and width_ms < 14):
        return None
    return _Doubt(
        f"at --fs {fs:g} its R waves last only {width_ms:.0f} ms, at {bpm:.0f}/min: "
        "the true sampling rate seems to be lower",
        width_ms < 11 and _is_steady(found, signal),
    )


def _too_slow(signal: Signal, fs: float) -> _Doubt | None:
    if not (found := _complexes_at(signal, 2.5 * fs)) or (bpm := 60 * fs / found.interval) > 42:
        return None
    course = np.median(found.courses(signal, 0, round(0.7 * found.interval)), axis=0)
    smooth = np.convolve(course, np.ones(span := round(0.08 * fs)) / span, "same")
    skipped = round(0.1 * found.interval)
    peak = skipped + int(np.argmax(np.abs(smooth[skipped:])))
    # The P wave of a 2:1 block may come as late, but is narrow.
    if not (peak > 0.5 * fs and _width(smooth, peak) > 0.2 * fs):
        return None
    return _Doubt(
        f"at --fs {fs:g} its T waves come {peak / fs:.1f} s after the QRS, at {bpm:.0f}/min: "
        "the true sampling rate seems to be higher",
        peak > 0.6 * fs and _is_steady(found, signal),
    )


def _complexes_at(signal: Signal, fs: float) -> Complexes | None:
    """The complexes that show at another sampling rate, if they come throughout."""
    found = find_complexes(signal, fs)
    return found if found and 0.8 < len(found.places) * found.interval / len(signal) < 1.2 else None


def _is_steady(found: Complexes, signal: Signal) -> bool:
    """Whether one whole cycle repeats itself at an even pace, as no artifact's does."""
    even = np.abs(np.diff(found.places) / found.interval - 1) < 0.2
    cycles = found.courses(signal, *2 * [round(found.interval / 2)])
    usual = np.median(cycles, axis=0)
    is_alike = np.median(np.var(cycles - usual, axis=1)) < 0.25 * np.var(usual)
    return bool(len(found.places) >= 8 and even.mean() >= 0.75 and is_alike)


def _r_width(found: Complexes, signal: Signal) -> float:
    course = np.median(found.courses(signal, *2 * [round(found.interval / 2)]), axis=0)
    return _width(course, int(np.argmax(np.abs(course))))


def _width(course: Signal, peak: int) -> float:
    """Of the wave with this peak, in samples at half its height."""
    above = np.pad(course * np.sign(course[peak]) - abs(course[peak]) / 2, 1, constant_values=-1)
    width = 0.0
    for side in above[peak + 1 :], above[peak + 1 :: -1]:
        end = max(int(np.argmax(side <= 0)), 1)
        width += end - 1 + side[end - 1] / max(side[end - 1] - side[end], 1e-300)
    return width


def _other_signal(mv: Signal, fs: float) -> str | None:
    """What a signal without QRS complexes is, if that can be told."""
    spectrum = Spectrum(mv, fs)
    sharpness, is_long = spectrum.sharpness(), len(mv) > _SURE_S * fs
    tapered = np.abs(np.fft.rfft((mv - mv.mean()) * np.hanning(len(mv)))) ** 2
    hz = np.fft.rfftfreq(len(mv), 1 / fs)

    def power(low_hz: float, high_hz: float) -> float:
        return float(tapered[(hz >= low_hz) & (hz < high_hz)].sum())

    # The baseline of an asystole wanders too, but little, and under noise.
    is_slow = power(0.8, 30) < 0.1 * power(0.1, 30) and sharpness < 0.09
    if is_slow and np.ptp(mv) > 0.5 and is_long:
        return "breathing"

    slope = np.diff(spectrum.band(0.5, 12))
    pieces = [slope[first:][: 6 * BAND_FS_HZ] for first in range(0, len(slope) - 599, 300)]
    bpm, regularity = np.median([_period(piece) for piece in pieces], axis=0)
    rises, falls = windows(slope).max(axis=1), -windows(slope).min(axis=1)
    lopsided = np.exp(abs(np.median(np.log((rises + 1e-300) / (falls + 1e-300)))))
    # A pulse rises much faster than it falls. Slow VT is sharper, or more even.
    is_pulse = lopsided > 1.78 if sharpness > 0.075 else lopsided > 1.35 or bpm < 100
    is_regular = regularity > (0.6 if is_long else 0.85)
    if 35 < bpm < 150 and is_regular and sharpness < 0.17 and is_pulse:
        return "a pulse wave"

    # Steps look like VT. But they swing about gravity, and no amplifier's baseline is so still.
    is_at_rest = any(abs(abs(mv.mean()) / gravity - 1) < 0.12 for gravity in _GRAVITY)
    is_at_rest &= power(0.1, 0.8) < 0.05 * power(1, 9) and mv.min() * mv.max() > 0
    if is_at_rest and 80 < bpm < 210 and regularity > 0.7:
        return "the steps of an accelerometer"

    # Fast VF has a peak near 10 Hz too, but without the slow waves beneath it.
    alpha = power(8, 13)
    has_alpha = alpha > 3 * power(5, 7.5) and alpha > 4 * power(15, 25)
    has_alpha &= power(1, 4) > 0.25 * alpha and (bpm > 450 or regularity < 0.4)
    if has_alpha and is_long:
        return "an EEG"
    return None


def _period(band: Signal) -> tuple[float, float]:
    """The rate a minute at which a band repeats itself, and how closely, up to 1."""
    lags = np.fft.irfft(np.abs(np.fft.rfft(band, 2 * len(band))) ** 2)[: 2 * BAND_FS_HZ]
    lags /= max(lags[0], 1e-300)
    lags[: np.argmax(lags < 0)] = -1
    lag = int(np.argmax(lags >= 0.8 * lags.max()))
    lag += int(np.argmax(lags[lag : lag + lag // 3 + 1]))
    return 60 * BAND_FS_HZ / max(lag, 1), float(lags[lag])
