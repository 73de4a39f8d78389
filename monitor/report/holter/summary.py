"""The figures of the summary, in words."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.events import Alert, Finding, State
from monitor.journal.wording import clock, duration
from monitor.report.holter.recording import Recording, Span
from monitor.report.holter.variability import variability
from monitor.signal.arrays import Floats

_HOUR_S, _DAY_S = 3600, 86_400
_RATE_INTERVALS = 8
_PAUSE_S = 2.0
_STEADY_FINDINGS = 6
"""ST and QTc count as the median of so many findings, a minute's, so that no artifact does."""
_NONE = "–"

Facts = dict[str, str]


class Moment(NamedTuple):
    """What deserves a strip."""

    title: str
    t: float


@dataclass(frozen=True, slots=True)
class Holter:
    """Groups of facts, a table by the hour, and the moments to show."""

    groups: dict[str, Facts]
    hours: list[Facts]
    moments: list[Moment]


def summarize(recording: Recording, findings: Sequence[Finding], alerts: Sequence[Alert]) -> Holter:
    """The summary of one bed."""
    rates, moments = _rates(recording), list[Moment]()
    groups = {
        "Recording": _recording_facts(recording),
        "Rate": _rate_facts(recording, rates, moments),
        "Ventricular beats": _ectopy_facts(recording, "V", "ventricular", moments),
        "Supraventricular beats": _ectopy_facts(recording, "S", "supraventricular", moments),
        "Pauses and AF": _rhythm_facts(recording, moments),
        "ST and QTc": _repolarization_facts([f for f in findings if f.analyzer == "ischemia"]),
        "HRV": {
            name: f"{value:.{1 if value < 10 else 0}f}"
            for name, value in variability(recording).items()
        },
        "Alarms": _alarm_facts(alerts, recording.span),
    }
    return Holter(groups, _hours(recording, rates), moments)


def _rates(recording: Recording) -> Floats:
    """At each beat, over the intervals that end there."""
    rr_s = np.concatenate([np.full(_RATE_INTERVALS, np.nan), recording.rr_s])
    windows = np.lib.stride_tricks.sliding_window_view(rr_s, _RATE_INTERVALS)[1:]
    return np.asarray(60 / windows.mean(axis=1))


def _mean_bpm(rr_s: Floats) -> float:
    known_s = rr_s[np.isfinite(rr_s)]
    return 60 / float(known_s.mean()) if len(known_s) else math.nan


def _recording_facts(recording: Recording) -> Facts:
    length_s, readable_s = (
        recording.span[1] - recording.span[0],
        recording.readable_s(recording.span),
    )
    return {
        "Length": duration(length_s),
        "Readable": f"{duration(readable_s)} ({_percent(readable_s / length_s)})",
        "Beats in that time": f"{len(recording.t):,}",
    }


def _rate_facts(recording: Recording, rates: Floats, moments: list[Moment]) -> Facts:
    if np.isnan(rates).all():
        return {}
    mean_bpm, facts = _mean_bpm(recording.rr_s), {}
    for name, at in (
        ("Lowest", np.nanargmin(rates)),
        ("Mean", np.nanargmin(np.abs(rates - mean_bpm))),
        ("Highest", np.nanargmax(rates)),
    ):
        t = float(recording.t[at - _RATE_INTERVALS // 2])
        bpm = f"{mean_bpm if name == 'Mean' else rates[at]:.0f} /min"
        facts[name] = bpm if name == "Mean" else f"{bpm} at {_time(t)}"
        moments.append(Moment(f"{name} rate, {bpm}", t))
    return facts


def _ectopy_facts(recording: Recording, label: str, name: str, moments: list[Moment]) -> Facts:
    runs = recording.runs(label)
    count, longest = sum(map(len, runs)), max(runs, key=len, default=range(0))
    facts = {
        "In all": f"{count:,} ({_percent(count / max(len(recording.t), 1))})",
        "Couplets": f"{sum(len(run) == 2 for run in runs):,}",
        "Runs": f"{sum(len(run) > 2 for run in runs):,}",
    }
    if len(longest) > 2:
        t = float(recording.t[longest[0]])
        words = f"{len(longest)} beats, {_mean_bpm(recording.rr_s[longest[1:]]):.0f} /min"
        facts["Longest run"] = f"{words} at {_time(t)}"
        moments.append(Moment(f"Longest {name} run, {words}", t + 2))
    return facts


def _rhythm_facts(recording: Recording, moments: list[Moment]) -> Facts:
    rr_s, af, facts = recording.rr_s, recording.af, {}
    if np.isfinite(rr_s).any():
        at = np.nanargmax(rr_s)
        t = float(recording.t[at] - rr_s[at])
        facts[f"Pauses of {_PAUSE_S:g} s or more"] = f"{np.sum(rr_s >= _PAUSE_S):,}"
        facts["Longest interval"] = f"{rr_s[at]:.1f} s at {_time(t)}"
        if rr_s[at] >= _PAUSE_S:
            moments.append(Moment(f"Longest pause, {rr_s[at]:.1f} s", t + min(rr_s[at] / 2, 3)))
    facts["AF or flutter burden"] = _percent(recording.af_share(recording.span))
    if len(af.starts_s):
        facts["Episodes"] = f"{len(af.starts_s)}, up to {duration(max(af.ends_s - af.starts_s))}"
    return facts


def _repolarization_facts(findings: Sequence[Finding]) -> Facts:
    levels = [finding.values.get("st_mv") or {} for finding in findings]
    extremes = [
        (mv, lead, t)
        for lead in {lead for by_lead in levels for lead in by_lead}
        for mv, t in _steady(findings, [by_lead.get(lead) for by_lead in levels])
    ]
    facts = {}
    for name, pick in (("Highest ST", max), ("Lowest ST", min)) if extremes else ():
        mv, lead, t = pick(extremes)
        facts[name] = f"{mv:+z.2f} mV in {lead} at {_time(t)}"
    qtc = _steady(findings, [(f.values.get("intervals_ms") or {}).get("qtc") for f in findings])
    if qtc:
        facts["Median QTc"] = f"{np.median([ms for ms, _ in qtc]):.0f} ms"
        facts["Longest QTc"] = f"{max(qtc)[0]:.0f} ms at {_time(max(qtc)[1])}"
    return facts


def _steady(
    findings: Sequence[Finding], values: Sequence[float | None]
) -> list[tuple[float, float]]:
    """Running medians of the known values, each with its time."""
    known = [(v, f.t) for v, f in zip(values, findings, strict=True) if v is not None]
    if not known:
        return []
    windows = np.lib.stride_tricks.sliding_window_view(known, min(_STEADY_FINDINGS, len(known)), 0)
    return [(value, t) for value, t in np.median(windows, axis=2).tolist()]


def _alarm_facts(alerts: Sequence[Alert], span: Span) -> Facts:
    sounded, length_s = sum(alert.announced for alert in alerts), span[1] - span[0]
    facts = {
        "Raised": f"{sum(alert.state is State.RAISED for alert in alerts):,}",
        "Sounded": f"{sounded:,}",
    }
    if length_s >= _HOUR_S / 4:
        facts["Sounded a bed-day"] = f"{sounded * _DAY_S / length_s:,.0f}"
    return facts


def _hours(recording: Recording, rates: Floats) -> list[Facts]:
    start_s, end_s = recording.span
    edges_s = [start_s, *range((int(start_s) // _HOUR_S + 1) * _HOUR_S, int(end_s), _HOUR_S), end_s]
    sizes = np.zeros(len(recording.t), int)  # Of each ventricular run, at its first beat.
    for run in recording.runs("V"):
        sizes[run[0]] = len(run)
    rows = []
    for span in itertools.pairwise(edges_s):
        hour = slice(*np.searchsorted(recording.t, span))
        labels, rr_s, known = recording.labels[hour], recording.rr_s[hour], rates[hour]
        known = known[np.isfinite(known)]
        rows.append(
            {
                "From": _time(span[0]),
                "Readable": duration(recording.readable_s(span)),
                "Beats": f"{len(labels):,}",
                "Lowest": f"{known.min():.0f}" if len(known) else _NONE,
                "Mean": f"{_mean_bpm(rr_s):.0f}" if len(known) else _NONE,
                "Highest": f"{known.max():.0f}" if len(known) else _NONE,
                "V": f"{np.sum(labels == 'V'):,}",
                "V couplets": f"{np.sum(sizes[hour] == 2):,}",
                "V runs": f"{np.sum(sizes[hour] > 2):,}",
                "S": f"{np.sum(labels == 'S'):,}",
                "Pauses": f"{np.sum(rr_s >= _PAUSE_S):,}",
                "AF": _percent(recording.af_share(span)),
            }
        )
    return rows


def _time(t: float) -> str:
    return clock(t, tenths=False)


def _percent(share: float) -> str:
    return f"{100 * share:.1f} %".replace(".0 ", " ")
