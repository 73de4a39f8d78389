"""Scores what the monitor told of patients that its model had not seen."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from monitor.analyzers.ventricular.verdict import RHYTHMS, WINDOW_S
from monitor.events import Kind, Priority, Values
from monitor.lab.training.ventricular.excerpts import CHALLENGE, HEALTHY, LETHAL
from monitor.lab.training.ventricular.observed import Outcome
from monitor.lab.training.ventricular.truth import seconds_in
from monitor.scoring.episodes import score_episodes
from monitor.scoring.measures import Ratio, summarize
from monitor.scoring.reference import Span, read_reference
from monitor.signal.arrays import Ints

_LONG_S = 10.0
_IN_TIME_S = 10.0


def scores(outcomes: Sequence[Outcome]) -> Values:
    """The figures of the model's card."""

    def of(*databases: str) -> list[Outcome]:
        return [outcome for outcome in outcomes if outcome.record.name.startswith(databases)]

    def counted(outcomes: list[Outcome], sure_only: bool = False) -> Ints:
        return sum((confusion(each, sure_only) for each in outcomes), np.zeros((4, 4), np.int64))

    windows = counted(of(*LETHAL, "mitdb"))
    return {
        "vf_episodes": _vf_episodes(of(*LETHAL)),
        "false_vf": _false_vf(of(*LETHAL)),
        "windows": _two_classes(windows),
        "windows_with_sure_labels": _two_classes(counted(of(*LETHAL, "mitdb"), sure_only=True)),
        "four_classes": _four_classes(windows),
        "challenge": _challenge(of(CHALLENGE)),
        "healthy": _high_alerts(of(*HEALTHY)),
    }


def vf_delays_s(outcome: Outcome) -> list[tuple[Span, float]]:
    """For each long VF episode, the time to a `vf` or `vt` alert; 0 if one was already open."""
    alerts = [each for each in outcome.episodes if each.raised.kind in (Kind.VF, Kind.VT)]
    delays = []
    for span in outcome.record.spans:
        if span.name == "VF" and span.end_s - span.start_s >= _LONG_S:
            raised_s = [
                alert.raised.t
                for alert in alerts
                if alert.cleared_t > span.start_s and alert.raised.t <= span.end_s
            ]
            delays.append((span, max(min(raised_s, default=np.inf) - span.start_s, 0.0)))
    return delays


def confusion(outcome: Outcome, sure_only: bool = False) -> Ints:
    """Pure windows, side by side from the start: true `RHYTHMS` in rows, found ones in columns."""
    record, counts = outcome.record, np.zeros((4, 4), np.int64)
    sampled = slice(WINDOW_S - 1, None, WINDOW_S)
    ends_s = np.array([moment.tick.t for moment in record.moments[sampled]])
    unsure_s = seconds_in(record.spans, ("unknown",), ends_s, WINDOW_S)
    for end_s, found, is_unsure in zip(ends_s, outcome.rhythms[sampled], unsure_s > 0, strict=True):
        true = pure_rhythm(record.spans, end_s)
        if true and not (sure_only and is_unsure and true == "other"):
            counts[RHYTHMS.index(true), RHYTHMS.index(found)] += 1
    return counts


def pure_rhythm(spans: Iterable[Span], end_s: float) -> str | None:
    """One of `RHYTHMS` if the window that ends here lies wholly in it, else None."""
    start_s = end_s - WINDOW_S
    touching = [
        span
        for span in spans
        if span.start_s < end_s and span.end_s > start_s and span.name.lower() in RHYTHMS
    ]
    covering = [span for span in touching if span.start_s <= start_s and span.end_s >= end_s]
    if not touching:
        return "other"
    return covering[0].name.lower() if covering else None


def _vf_episodes(outcomes: Iterable[Outcome]) -> Values:
    delays_s = np.array([delay_s for each in outcomes for _, delay_s in vf_delays_s(each)])
    return {
        "episodes": len(delays_s),
        "within_10_s": _percent((delays_s <= _IN_TIME_S).sum(), len(delays_s)),
        "never": int(np.isinf(delays_s).sum()),
        "already_alarming": int((delays_s == 0).sum()),
        "median_delay_s": float(np.median(delays_s[delays_s > 0])),
    }


def _false_vf(outcomes: Iterable[Outcome]) -> Values:
    outside_vf = outside_both = hours = 0.0
    for outcome in outcomes:
        reference = read_reference(outcome.record.name)
        alerts = [each for each in outcome.episodes if each.raised.kind is Kind.VF]
        outside_vf += len(score_episodes("vf", reference, alerts).false_alarms)
        outside_both += len(score_episodes("vf_or_vt", reference, alerts).false_alarms)
        hours += reference.end_s / 3600
    return {
        "hours": hours,
        "per_hour": outside_vf / hours,
        "per_hour_outside_vt": outside_both / hours,
    }


def _two_classes(counts: Ints) -> Values:
    """VF or VT against the rest."""
    return {
        "windows": int(counts.sum()),
        "vf_se": _percent(counts[3, 2:].sum(), counts[3].sum()),
        "vt_se": _percent(counts[2, 2:].sum(), counts[2].sum()),
        "sp": _percent(counts[:2, :2].sum(), counts[:2].sum()),
    }


def _four_classes(counts: Ints) -> Values:
    recalls = [_percent(row[index], row.sum()) for index, row in enumerate(counts)]
    return {
        "balanced_accuracy": float(np.mean(recalls)),
        "confusion": dict(zip(RHYTHMS, counts.tolist(), strict=True)),
    }


def _challenge(outcomes: Iterable[Outcome]) -> Values:
    measures = {}
    by_type: dict[str, dict[str, int]] = defaultdict(
        lambda: dict.fromkeys(["tp", "fn", "fp", "tn"], 0)
    )
    for outcome in outcomes:
        if alarm := outcome.record.bedside:
            confirmed = alarm.confirmed_by(outcome.episodes)
            measures[outcome.record.name] = alarm.measures(confirmed)
            by_type[alarm.type]["ft"[confirmed == alarm.true] + "np"[confirmed]] += 1
    summary = summarize(measures)
    score = summary["challenge_score"]
    return {
        "score": score.gross,
        "score_95_interval": [score.low, score.high],
        "true_kept": summary["challenge_se"].gross,
        "false_dropped": summary["challenge_sp"].gross,
        **by_type,
    }


def _high_alerts(outcomes: Sequence[Outcome]) -> Values:
    alerts = [episode.raised for outcome in outcomes for episode in outcome.episodes]
    return {
        "hours": sum(len(outcome.rhythms) for outcome in outcomes) / 3600,
        "high_alerts": sum(alert.priority is Priority.HIGH for alert in alerts),
    }


def _percent(part: float, whole: float) -> float:
    return Ratio(float(part), float(whole)).value
