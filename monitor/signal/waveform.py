"""Describes a stretch of one lead without looking for beats: shape, slope, period and spectrum."""

import math

import numpy as np

from monitor.signal.arrays import Floats, Floats32
from monitor.signal.jit import kernel, vector_kernel
from monitor.signal.templates import dot

WAVE_HZ = 125
LAG_S = 0.01
"""By which `split_bands` delays the signal."""
WAVE, HISS, DRIFT, STUCK = range(4)
"""The rows that `split_bands` gives."""

FEATURES = (
    "rms_mv",
    "peak_slope_mv_s",
    "kurtosis",
    "skew",
    "off_baseline",
    "mean_hz",
    "slope_kurtosis",
    "flat_share",
    "gentle_share",
    "sharp_hz",
    "sharp_kurtosis",
    "steadiness",
    "slope_steadiness",
    "leakage",
    "periodicity",
    "period_s",
    "spike_periodicity",
    "spike_period_s",
    "dominant_hz",
    "concentration",
    "under_2_5_hz",
    "from_4_to_8_hz",
    "over_10_hz",
    "spectral_entropy",
    "hiss",
    "hiss_kurtosis",
    "drift",
    "stuck_share",
)

_TINY = 1e-12
_TAPS = 8
_WARP = math.tan(math.pi * 1.0 / WAVE_HZ)
"""Of a second-order Butterworth high-pass at 1 Hz."""
_HALF_HZ = WAVE_HZ / 2
_LAGS = 96
_SHORTEST_LAG = 7
_BINS_HZ = np.arange(0.5, 16, 0.25)
_TO_SPECTRUM = (
    np.cos(2 * np.pi * np.outer(_BINS_HZ, np.arange(_LAGS)) / _HALF_HZ)
    * np.cos(np.pi * np.arange(_LAGS) / (2 * _LAGS)) ** 2
    * np.where(np.arange(_LAGS) == 0, 1, 2)
).astype(np.float32)
"""Blackman and Tukey's estimate: the cosine transform of the tapered autocorrelation."""


@kernel
def split_bands(samples: Floats32, lead: int) -> Floats32:
    """Split one lead of 250 Hz samples into rows at `WAVE_HZ`.

    `WAVE` is 1 to 18 Hz, `HISS` lies above and `DRIFT` below. `STUCK` is 1 where the input is
    missing or does not move. A missing sample holds the value before it.
    """
    held = np.zeros(len(samples) + _TAPS)
    level = math.nan
    for index in range(len(samples)):
        value = samples[index, lead]
        if math.isnan(level):
            level = value
        held[_TAPS + index] = held[_TAPS + index - 1] if math.isnan(value) else value - level

    gain = 1 / (1 + math.sqrt(2) * _WARP + _WARP**2)
    pole_1, pole_2 = 2 * (_WARP**2 - 1) * gain, (1 - math.sqrt(2) * _WARP + _WARP**2) * gain
    state_1 = state_2 = 0.0
    bands = np.empty((4, len(samples) // 2), np.float32)
    for index in range(bands.shape[1]):
        near = held[2 * index + 2 :]
        outer, next_outer = near[0] + near[7], near[1] + near[6]
        inner, middle = near[2] + near[5], near[3] + near[4]
        # Triangular smoothing, with zeros at 50 and 62.5 Hz against mains hum.
        smooth = (outer + 2 * next_outer + 3 * inner + 4 * middle) * 0.05
        wave = gain * smooth + state_1
        state_1 = state_2 - 2 * gain * smooth - pole_1 * wave
        state_2 = gain * smooth - pole_2 * wave
        bands[WAVE, index] = wave
        bands[HISS, index] = middle / 2 - smooth
        bands[DRIFT, index] = smooth - wave
        bands[STUCK, index] = (
            (near[0] == near[2]) & (near[2] == near[4]) & (near[4] == near[7]) & (inner == middle)
        )
    return bands


@kernel
def describe(bands: Floats32, start: int, stop: int, out: Floats) -> None:
    """Write the `FEATURES` of a stretch of at least half a second."""
    wave = bands[WAVE][start:stop]
    slope = _difference(wave)
    _, rms, skew, kurtosis = _moments(wave)
    _, slope_rms, _, slope_kurtosis = _moments(slope)
    _, bend_rms, _, bend_kurtosis = _moments(_difference(slope))
    _, hiss_rms, _, hiss_kurtosis = _moments(bands[HISS][start:stop])
    peak, peak_slope = _peak(wave), _peak(slope)
    to_hz = WAVE_HZ / (2 * math.pi)
    out[0] = rms
    out[1] = peak_slope * WAVE_HZ
    out[2] = kurtosis
    out[3] = abs(skew)
    out[4] = 1 - _share_under(wave, 0.2 * peak)
    out[5] = to_hz * slope_rms / rms
    out[6] = slope_kurtosis
    out[7] = _share_under(slope, 0.08 * peak_slope)
    out[8] = _share_under(slope, 0.5 * slope_rms)
    out[9] = to_hz * bend_rms / slope_rms
    out[10] = bend_kurtosis
    out[11] = _steadiness(wave)
    out[12] = _steadiness(slope)

    coarse = np.empty(len(slope) // 2, np.float32)
    for index in range(len(coarse)):
        coarse[index] = wave[2 * index] + wave[2 * index + 1]
    spikes = _spikes(slope)
    correlation = _autocorrelation(coarse)
    # Half a period on, a sine cancels itself and a train of complexes does not.
    out[13] = 1.0
    for lag in range(_LAGS // 4):
        out[13] = min(out[13], correlation[lag])
    out[14], out[15] = _period(correlation, len(coarse))
    out[16], out[17] = _period(_autocorrelation(spikes), len(spikes))
    _spectrum(correlation, out[18:24])
    out[24] = hiss_rms / rms
    out[25] = hiss_kurtosis
    out[26] = _moments(bands[DRIFT][start:stop])[1] / rms
    out[27] = _moments(bands[STUCK][start:stop])[0]


@kernel
def agreement(first: Floats32, second: Floats32, length: int) -> float:
    """How closely the steep moments of two leads coincide in their last `length` samples."""
    slopes_1, slopes_2 = _difference(first[WAVE][-length:]), _difference(second[WAVE][-length:])
    spikes_1, spikes_2 = _spikes(slopes_1), _spikes(slopes_2)
    mean_1, spread_1, _, _ = _moments(spikes_1)
    mean_2, spread_2, _, _ = _moments(spikes_2)
    return (dot(spikes_1, spikes_2) / len(spikes_1) - mean_1 * mean_2) / (spread_1 * spread_2)


@kernel
def clipped_share(samples: Floats32, lead: int) -> float:
    """The share of a lead's samples that lie at its highest or lowest value, whichever is less."""
    lowest, highest = math.inf, -math.inf
    for value in samples[:, lead]:
        if not math.isnan(value):
            lowest, highest = min(lowest, value), max(highest, value)
    margin, low, high = 0.07 * (highest - lowest), 0, 0
    for value in samples[:, lead]:
        low += value < lowest + margin
        high += value > highest - margin
    return min(low, high) / len(samples)


@kernel
def _spikes(slope: Floats32) -> Floats32:
    """The envelope of the slope, at half the rate."""
    spikes = np.zeros(len(slope) // 2 - 2, np.float32)
    for index in range(len(spikes)):
        for tap in range(6):
            spikes[index] += abs(slope[2 * index + tap])
    return spikes


@kernel
def _difference(values: Floats32) -> Floats32:
    following = values[1:]
    steps = np.empty(len(following), np.float32)
    for index in range(len(steps)):
        steps[index] = following[index] - values[index]
    return steps


@vector_kernel
def _moments(values: Floats32) -> tuple[float, float, float, float]:
    """Mean, standard deviation, skew and kurtosis."""
    total = second = third = fourth = np.float32(0)
    for index in range(len(values)):
        total += values[index]
    mean = total / np.float32(len(values))
    for index in range(len(values)):
        deviation = values[index] - mean
        square = deviation * deviation
        second += square
        third += square * deviation
        fourth += square * square
    variance = float(second) / len(values) + _TINY
    spread, scale = math.sqrt(variance), len(values) * variance
    return float(mean), spread, float(third) / (scale * spread), float(fourth) / (scale * variance)


@kernel
def _peak(values: Floats32) -> float:
    peak = np.float32(0)
    for index in range(len(values)):
        peak = max(peak, abs(values[index]))
    return float(peak)


@kernel
def _share_under(values: Floats32, limit: float) -> float:
    count = 0
    for index in range(len(values)):
        count += abs(values[index]) <= limit
    return count / len(values)


@kernel
def _steadiness(values: Floats32) -> float:
    """The strength of the weakest quarter over that of the strongest."""
    size = len(values) // 4
    weakest, strongest = math.inf, _TINY
    for quarter in range(4):
        part = values[quarter * size : (quarter + 1) * size]
        energy = dot(part, part)
        weakest, strongest = min(weakest, energy), max(strongest, energy)
    return math.sqrt(weakest / strongest)


@kernel
def _autocorrelation(values: Floats32) -> Floats32:
    mean = _moments(values)[0]
    centred = np.empty(len(values), np.float32)
    for index in range(len(values)):
        centred[index] = values[index] - mean
    energy = dot(centred, centred) + _TINY
    correlation = np.zeros(_LAGS, np.float32)
    for lag in range(min(_LAGS, len(values))):
        correlation[lag] = dot(centred[lag:], centred) / energy
    return correlation


@kernel
def _period(correlation: Floats32, length: int) -> tuple[float, float]:
    """The height of the highest peak, and the lag in seconds of the first that is near as high."""
    height, period_s = 0.0, math.nan
    highest = 0.0
    for lag in range(min(_LAGS - 2, length // 2), _SHORTEST_LAG - 1, -1):
        before, here, after = correlation[lag - 1], correlation[lag], correlation[lag + 1]
        if before < here >= after and here > 0.8 * highest:
            highest = max(highest, here)
            height = max(height, here * length / (length - lag))
            period_s = (lag + (after - before) / (2 * (2 * here - before - after))) / _HALF_HZ
    return height, period_s


@kernel
def _spectrum(correlation: Floats32, out: Floats) -> None:
    power = np.empty(len(_BINS_HZ))
    total, top = 0.0, 0
    for index in range(len(power)):
        power[index] = max(dot(_TO_SPECTRUM[index], correlation), _TINY)
        total += power[index]
        if power[index] > power[top]:
            top = index
    near = low = middle = high = entropy = 0.0
    for index, hz in enumerate(_BINS_HZ):
        share = power[index] / total
        near += share * (abs(hz - _BINS_HZ[top]) <= 0.75)
        low += share * (hz < 2.5)
        middle += share * (4 <= hz < 8)
        high += share * (hz >= 10)
        entropy -= share * math.log(share)
    out[0], out[1], out[2], out[3], out[4], out[5] = _BINS_HZ[top], near, low, middle, high, entropy
