"""Reads a ventricular rhythm as a clinician would: its rate, VT or VF, and why."""

import math

from monitor.analyzers.ventricular.history import RUN_BEATS
from monitor.analyzers.ventricular.observation import RECENT_S, Observation
from monitor.events import Values

_PERIODIC = 0.8
"""The autocorrelation from which a wave counts as repeating itself."""
_SINUSOIDAL = -0.6
"""The autocorrelation half a period on."""


def rate_bpm(seen: Observation) -> float:
    """From the beats, unless the waves show that the detector misses them or counts them twice."""
    periodicity, waves_bpm = _periodicity_and_bpm(seen)
    if _has_fresh_beats(seen):
        is_off = min(seen.of_leads("recent_leakage")) < _SINUSOIDAL or _kinship(seen) < 0.5
        if not (periodicity > _PERIODIC and is_off):
            is_even = seen.of_beats("run_irregularity") < 0.3
            return seen.of_beats("run_bpm" if is_even else "run_brisk_bpm")
    return waves_bpm if periodicity > _PERIODIC else 60 * max(seen.of_leads("recent_dominant_hz"))


def fibrillation(seen: Observation, flutter_bpm: float) -> float:
    """From 0 for VT, whose complexes repeat or stand apart, to 1 for VF or flutter.

    A rule: the databases label so much VF as VT that a network calls plain VT fibrillation.
    """
    order = _ramp(_periodicity_and_bpm(seen)[0], 0.7, 0.9)
    if _has_fresh_beats(seen):
        alike = _ramp(_kinship(seen), 0.85, 0.95)
        in_step = _ramp(seen.of_beats("run_irregularity"), 0.8, 0.4)
        has_baseline = _ramp(max(seen.of_leads("recent_gentle_share")), 0.5, 0.62)
        order = max(order, alike * in_step, has_baseline)
    return 1 - order * _ramp(rate_bpm(seen), flutter_bpm + 15, flutter_bpm - 15)


def describe_vf(seen: Observation, where: str) -> tuple[str, Values]:
    """The summary and evidence of fibrillation or flutter."""
    sizes = zip(seen.of_leads("recent_rms_mv"), seen.of_leads("recent_dominant_hz"), strict=True)
    rms_mv, hz = max(sizes)
    height_mv = 2 * math.sqrt(2) * rms_mv
    is_regular = _periodicity_and_bpm(seen)[0] > _PERIODIC
    summary = (
        f"{'Regular' if is_regular else 'Irregular'} waves at {60 * hz:.0f}/min, about "
        f"{height_mv:.1f} mV high, in place of QRS complexes in {where}"
    )
    return summary, {"waves_bpm": 60 * hz, "height_mv": height_mv}


def describe_vt(seen: Observation, where: str) -> tuple[str, Values]:
    """The summary and evidence of a ventricular tachycardia."""
    bpm = rate_bpm(seen)
    summary = f"A run of ventricular complexes at {bpm:.0f}/min in {where}"
    width_ms = 1000 * seen.of_beats("run_width_s")
    if not _has_fresh_beats(seen) or width_ms > 60_000 / bpm:  # Merged complexes have no width.
        return summary, {"hr_bpm": bpm}
    usual_ms = width_ms - 1000 * seen.of_beats("run_widening_s")
    likeness = seen.of_beats("run_likeness")
    summary += f"; QRS {width_ms:.0f} ms"
    if not math.isnan(usual_ms):
        summary += f", usually {usual_ms:.0f} ms; correlation with the usual beat {likeness:.2f}"
    return summary, {
        "hr_bpm": bpm,
        "qrs_ms": width_ms,
        "usual_qrs_ms": usual_ms,
        "likeness": likeness,
    }


def _has_fresh_beats(seen: Observation) -> bool:
    """Slow beats amid fast waves do not count: they are pacing spikes or stray detections."""
    has_waves = (
        min(seen.of_leads("recent_leakage")) < -0.45
        and min(seen.of_leads("recent_dominant_hz")) >= 3
    )
    if has_waves and seen.of_beats("run_bpm") < 90:
        return False
    return seen.of_beats("run_age_s") < RECENT_S and seen.of_beats("run_clean") >= RUN_BEATS - 1


def _kinship(seen: Observation) -> float:
    return max(seen.of_leads("mean_kinship"))


def _periodicity_and_bpm(seen: Observation) -> tuple[float, float]:
    """In the lead that repeats itself best."""
    leads = zip(seen.of_leads("recent_periodicity"), seen.of_leads("recent_period_s"), strict=True)
    periodicity, period_s = max(leads)
    return periodicity, 60 / period_s


def _ramp(value: float, zero_at: float, one_at: float) -> float:
    return min(max((value - zero_at) / (one_at - zero_at), 0.0), 1.0)
