"""Compares beats with templates. A segment is one beat of one lead at 250 Hz, from P to T."""

import math

import numpy as np

from monitor.signal.arrays import Floats32
from monitor.signal.jit import kernel, vector_kernel

BEFORE = 76
SEGMENT = BEFORE + 90
P_WAVE = (4, BEFORE - 16)
QRS = (BEFORE - 28, BEFORE + 36)
T_WAVE = (BEFORE + 26, SEGMENT)
MAX_SHIFT = 8

_TINY = 1e-5


@vector_kernel
def dot(first: Floats32, second: Floats32) -> float:
    """The inner product over the length of `first`."""
    total = np.float32(0)
    for at in range(len(first)):
        total += first[at] * second[at]
    return float(total)


@vector_kernel
def compare(first: Floats32, second: Floats32, part: tuple[int, int]) -> tuple[float, float, float]:
    """The correlation of a part of two segments and the RMS of each, without drift of baseline."""
    x, y = first[part[0] : part[1]], second[part[0] : part[1]]
    count = len(x)
    middle = np.float32((count - 1) / 2)
    sum_x = sum_y = tilt_x = tilt_y = xx = yy = xy = np.float32(0)
    for at in range(count):
        a, b, time = x[at] - x[0], y[at] - y[0], np.float32(at) - middle
        sum_x, sum_y = sum_x + a, sum_y + b
        tilt_x, tilt_y = tilt_x + time * a, tilt_y + time * b
        xx, yy, xy = xx + a * a, yy + b * b, xy + a * b
    times = count * (count * count - 1) / 12
    power_x = max(float(xx - sum_x * sum_x / count - tilt_x * tilt_x / times), 0.0) + _TINY
    power_y = max(float(yy - sum_y * sum_y / count - tilt_y * tilt_y / times), 0.0) + _TINY
    shared = float(xy - sum_x * sum_y / count - tilt_x * tilt_y / times)
    correlation = min(max(shared / math.sqrt(power_x * power_y), -1.0), 1.0)
    return correlation, math.sqrt(power_x / count), math.sqrt(power_y / count)


@kernel
def make_matched_filter(segment: Floats32, matched_filter: Floats32) -> None:
    """Write the filter that matches a segment's QRS complex: free of drift, and of length 1."""
    wave = segment[QRS[0] : QRS[1]]
    count = len(wave)
    middle = (count - 1) / 2
    mean = tilt = 0.0
    for at in range(count):
        mean += wave[at] / count
        tilt += wave[at] * (at - middle) * 12 / (count * (count * count - 1))
    for at in range(count):
        matched_filter[at] = wave[at] - mean - tilt * (at - middle)
    scale = 1 / math.sqrt(dot(matched_filter, matched_filter) + _TINY)
    for at in range(count):
        matched_filter[at] *= scale


@vector_kernel
def best_shift(matched_filters: Floats32, waves: Floats32, weights: Floats32) -> int:
    """Where the filters of all leads fit best. `waves` are segments with `MAX_SHIFT` to spare."""
    best, best_fit = 0, -math.inf
    for shift in range(2 * MAX_SHIFT + 1):
        fit = 0.0
        for lead in range(len(matched_filters)):
            fit += weights[lead] * dot(matched_filters[lead], waves[lead, QRS[0] + shift :])
        if fit > best_fit:
            best, best_fit = shift, fit
    return best


@kernel
def best_match(piece: Floats32, wave: Floats32) -> tuple[int, float, float]:
    """Where along a wave a piece of another correlates best, how well, and the RMS there."""
    best = (0, -1.0, 0.0)
    for start in range(0, len(wave) - len(piece) + 1, 2):
        correlation, _, size = compare(piece, wave[start:], (0, len(piece)))
        if correlation > best[1]:
            best = start, correlation, size
    return best


@vector_kernel
def log_width(segment: Floats32) -> float:
    """The log of a QRS complex's size over its slope: a width that needs no onset or end."""
    slopes = np.float32(_TINY)
    wave = segment[QRS[0] : QRS[1]]
    for at in range(len(wave) - 2):
        slopes += (wave[at + 2] - wave[at]) ** 2
    return math.log(compare(segment, segment, QRS)[1] / math.sqrt(slopes / len(wave)))


@kernel
def qrs_samples(segments: Floats32, weights: Floats32) -> int:
    """The width of a QRS complex: for how long the slope over all leads stays steep."""
    reach = 36
    slopes = np.zeros(2 * reach + 1)
    steepest = reach
    for at in range(len(slopes)):
        for lead in range(len(segments)):
            column = BEFORE - reach + at
            slopes[at] += weights[lead] * abs(
                segments[lead, column + 1] - segments[lead, column - 1]
            )
    for at in range(reach - 16, reach + 17):
        if slopes[at] > slopes[steepest]:
            steepest = at
    width = 1
    for direction in (-1, 1):
        edge = at = steepest
        while 0 <= at < len(slopes) and abs(at - edge) <= 4:
            if slopes[at] > 0.14 * slopes[steepest]:
                edge = at
            at += direction
        width += abs(edge - steepest)
    return width
