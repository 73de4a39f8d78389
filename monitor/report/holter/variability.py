"""Heart rate variability of a whole recording, after the Task Force (1996)."""

import math

import numpy as np

from monitor.report.holter.recording import Recording
from monitor.signal.arrays import Floats
from monitor.signal.hrv import HF_HZ, LF_HZ, TACHOGRAM_HZ, tachogram
from monitor.signal.spectra import band_power, periodogram

_SEGMENT_S = 300
_LEAST_NN_S = 60


def variability(recording: Recording) -> dict[str, float]:
    """By name with unit, as far as the recording is long enough for each."""
    t, rr_s = recording.t, recording.rr_s
    normal = recording.labels == "N"
    is_nn = normal & np.roll(normal, 1) & (rr_s > 0.3) & (rr_s < 2) & ~recording.af.touch(t, t)
    nn_ms = np.where(is_nn, 1000 * rr_s, np.nan)
    steps_ms = np.diff(nn_ms)
    steps_ms = steps_ms[np.isfinite(steps_ms)]
    if rr_s[is_nn].sum() < _LEAST_NN_S or not len(steps_ms):
        return {}
    measures = {
        "Mean NN, ms": float(np.nanmean(nn_ms)),
        "SDNN, ms": float(np.nanstd(nn_ms, ddof=1)),
        "RMSSD, ms": math.sqrt(np.mean(steps_ms**2)),
        "pNN50, %": 100 * float(np.mean(np.abs(steps_ms) > 50.001)),
    }
    segments = _segments(t[is_nn], nn_ms[is_nn])
    if len(segments) > 1:
        measures["SDANN, ms"] = float(np.std([each.mean() for each in segments], ddof=1))
    if segments:
        low, high = np.mean([_band_powers(segment) for segment in segments], axis=0).tolist()
        measures |= {"LF, ms²": low, "HF, ms²": high}
        if high > 0.01:
            measures["LF/HF"] = low / high
    return measures


def _segments(t: Floats, nn_ms: Floats) -> list[Floats]:
    """The 5 minutes of which NN intervals make up at least four."""
    edges = np.searchsorted(t, np.arange(t[0], t[-1], _SEGMENT_S)[1:])
    return [each for each in np.split(nn_ms, edges) if each.sum() >= 800 * _SEGMENT_S]


def _band_powers(nn_ms: Floats) -> list[float]:
    spectrum = periodogram(tachogram(nn_ms), TACHOGRAM_HZ)
    return [band_power(*spectrum, band) for band in (LF_HZ, HF_HZ)]
