"""Prepares an ECG for the eye."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from monitor.journal.strip import Strip

_PULSE_S = 0.012
"""To either side of its time: the pulse, and the ringing of the recorder's filters."""


def without_pulses(strip: Strip, times_s: Iterable[float]) -> Strip:
    """With a line in place of each pacing pulse, which can be hundreds of times an ECG's size."""
    samples, reach = strip.samples, max(round(_PULSE_S * strip.fs), 2)
    for t in times_s:
        at = round((t - strip.start_s) * strip.fs)
        first, last = max(at - reach, 0), min(at + reach, len(samples) - 1)
        if first < last:
            samples = samples.copy() if samples is strip.samples else samples
            ends = samples[first if at >= reach else last], samples[last if last > at else first]
            samples[first : last + 1] = np.linspace(*ends, last + 1 - first)
    return replace(strip, samples=samples)
