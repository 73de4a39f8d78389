"""The bench's signal generator, after ANSI/AAMI EC13 and IEC 60601-2-27, and its monitor."""

from dataclasses import dataclass

import numpy as np

from monitor.config.profile import load_config
from monitor.events import Alert, Priority, State
from monitor.pipeline.lane import FAST, Lane
from monitor.pipeline.ticker import sample_ticks
from replay.sources import SourceOptions, open_source
from replay.stream import StreamInfo

FS = 500


def beats(*stretches, start_s=0.5):
    """The times of the beats of stretches of (rate, seconds)."""
    times_s, end_s = [start_s], 0
    for bpm, seconds in stretches:
        end_s += seconds
        while times_s[-1] + 60 / bpm < end_s:
            times_s.append(times_s[-1] + 60 / bpm)
    return np.array(times_s)


def complexes(times_s, seconds, qrs_mv=1.0, qrs_s=0.1, t_mv=0.0, noise_mv=0.005):
    """The standard's triangular QRS, and its T wave of 180 ms that ends 350 ms after the onset."""
    t = np.arange(round(seconds * FS)) / FS
    signal = np.random.default_rng(0).normal(0, noise_mv, len(t))
    for peak_s in times_s:
        near = slice(max(round((peak_s - 0.1) * FS), 0), round((peak_s + 0.4) * FS))
        since_s = t[near] - peak_s + qrs_s / 2
        signal[near] += np.interp(since_s, [0, qrs_s / 2, qrs_s], [0, qrs_mv, 0])
        signal[near] += t_mv * np.sin(np.pi * np.clip((since_s - 0.17) / 0.18, 0, 1))
    return signal


def pulses(times_s, seconds, height_mv, width_s, decay_s=None, fs=FS):
    """At least a sample wide. The overshoot is a quarter of the height, and at most 2 mV."""
    signal = np.zeros(round(seconds * fs))
    for first in np.round(np.asarray(times_s) * fs).astype(int):
        stop = first + max(1, round(width_s * fs))
        signal[first:stop] += height_mv
        if decay_s:
            since_s = np.arange(len(signal[stop : stop + 2 * round(fs)])) / fs
            overshoot = np.clip(height_mv / 4, -2, 2) * np.exp(-since_s / decay_s)
            signal[stop : stop + len(since_s)] -= overshoot
    return signal


def record(name, **options):
    """Its samples and its rate."""
    source = open_source(name, SourceOptions(**options))
    return np.concatenate(list(source.blocks())), source.info.fs


@dataclass
class Monitored:
    hr_bpm: dict
    """By second."""
    beats: list
    raised: list

    def rates(self, from_s):
        """The lowest and the highest rate shown from then on; 0 for none."""
        shown = [bpm or 0 for t, bpm in self.hr_bpm.items() if t >= from_s]
        return min(shown), max(shown)

    def kinds(self):
        return [alert.kind for alert in self.raised]

    def high(self):
        return [alert.kind for alert in self.raised if alert.priority is Priority.HIGH]

    def first(self, *kinds):
        """When the first alert of these kinds was raised."""
        return min((alert.t for alert in self.raised if alert.kind in kinds), default=np.inf)


def monitor(samples, fs=FS, patient=None):
    samples = np.float32(samples).reshape(len(samples), -1)
    stream = StreamInfo("bench", fs, ("II", "V1")[: samples.shape[1]])
    lane = Lane(FAST, stream, load_config(patient=patient))
    ticks = list(sample_ticks(stream, [samples]))
    events = [event for tick in ticks for event in lane.step(tick)]
    return Monitored(
        {tick.t: tick.hr_bpm for tick in ticks},
        [beat for tick in ticks for beat in tick.beats],
        [each for each in events if isinstance(each, Alert) and each.state is State.RAISED],
    )
