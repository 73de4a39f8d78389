"""Episode-by-episode comparison, by the rules of ANSI/AAMI EC57 that WFDB's `epicmp` follows.

Departures: no learning period is left out unless `start_s` asks for one, and an ST alarm has no
extremum of its own, so it is true only if half of it lies in reference episodes.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from monitor.alarms.episodes import Episode
from monitor.events import Kind
from monitor.scoring.measures import Measures, Ratio
from monitor.scoring.reference import Reference

Interval = tuple[float, float]
"""A start and an end, in seconds."""


class Alarm(NamedTuple):
    """An episode as the monitor saw it."""

    start_s: float
    end_s: float
    raised_s: float


class _Rule(NamedTuple):
    kinds: tuple[Kind, ...]
    rhythms: tuple[str, ...]
    left_out: tuple[str, ...] = ()
    """The rhythms in which such an alarm is neither true nor false."""


_RULES = {
    "vf": _Rule((Kind.VF,), ("VF",)),
    "vt": _Rule((Kind.VT,), ("VT",), left_out=("VF",)),
    "vf_or_vt": _Rule((Kind.VF, Kind.VT), ("VF", "VT")),
    "af": _Rule((Kind.AF,), ("AFIB",), left_out=("AFL",)),
    "st": _Rule((Kind.ISCHEMIA,), ()),
}
EPISODE_TYPES = tuple(_RULES)
EPISODE_MEASURES = {
    "episode_se": "Episode Se",
    "episode_ppv": "Episode +P",
    "duration_se": "Duration Se",
    "duration_ppv": "Duration +P",
    "duration_sp": "Duration Sp",
    "delay_s": "Delay s",
    "false_per_h": "False/h",
}
"""The measures of each type, with their headings."""


@dataclass(frozen=True, slots=True)
class EpisodeScore:
    """The outcome for one type of episode in one record."""

    detected: list[Interval]
    missed: list[Interval]
    true_alarms: list[Alarm]
    false_alarms: list[Alarm]
    delays_s: list[float]
    """From the start of each detected episode to its alarm, unless that was already sounding."""
    reference_s: float
    alarm_s: float
    overlap_s: float
    scored_s: float

    def measures(self, prefix: str) -> Measures:
        """Sensitivity, predictivity, specificity, mean delay and false alarms, as `prefix_...`."""
        detected, true, false = len(self.detected), len(self.true_alarms), len(self.false_alarms)
        other_s = self.scored_s - self.reference_s
        measures = {
            "episode_se": Ratio(detected, detected + len(self.missed)),
            "episode_ppv": Ratio(true, true + false),
            "duration_se": Ratio(self.overlap_s, self.reference_s),
            "duration_ppv": Ratio(self.overlap_s, self.alarm_s),
            "duration_sp": Ratio(other_s - (self.alarm_s - self.overlap_s), other_s),
            "delay_s": Ratio(sum(self.delays_s), len(self.delays_s), scale=1),
            "false_per_h": Ratio(false, self.scored_s / 3600, scale=1),
        }
        return {f"{prefix}_{name}": ratio for name, ratio in measures.items()}


def score_episodes(
    episode_type: str,
    reference: Reference,
    episodes: Iterable[Episode],
    start_s: float = 0.0,
    end_s: float = math.inf,
) -> EpisodeScore:
    """Score one of `EPISODE_TYPES`, given all the alert episodes of a record."""
    rule = _RULES[episode_type]
    alarms = [
        Alarm(episode.raised.onset, episode.end, episode.raised.t)
        for episode in episodes
        if episode.raised.kind in rule.kinds
    ]
    period = (start_s, min(end_s, reference.end_s))
    if episode_type == "st":
        marked = reference.st_episodes
        peaks_s = [episode.peak_s for episode in marked if episode.peak_s is not None]
        truth = [(episode.start_s, episode.end_s) for episode in marked]
        return compare_episodes(truth, alarms, period, min_share=0.5, peaks_s=peaks_s)
    truth, left_out = (
        [(span.start_s, span.end_s) for span in reference.spans(*names)]
        for names in (rule.rhythms, rule.left_out)
    )
    return compare_episodes(truth, alarms, period, left_out)


def compare_episodes(
    truth: Iterable[Interval],
    alarms: Iterable[Alarm],
    period: Interval,
    left_out: Iterable[Interval] = (),
    min_share: float = 0.0,
    peaks_s: Sequence[float] = (),
) -> EpisodeScore:
    """Compare within `period`, but for the time that is `left_out`.

    An episode or alarm matches if the other side covers some of it and at least `min_share`.
    An episode also matches if an alarm covers one of its `peaks_s`.
    """
    scored = _without(period, _merged(left_out))
    episodes = [_clipped(episode, period) for episode in _merged(truth)]
    alarms = sorted(alarms)
    in_truth = _common(episodes, scored)
    in_alarm = _common(_merged(alarm[:2] for alarm in alarms), scored)

    def matches(interval: Interval, other_side: list[Interval]) -> bool | None:
        scored_s = _length(_common([interval], scored))
        overlap_s = _length(_common([interval], other_side))
        return overlap_s > 0 and overlap_s >= min_share * scored_s if scored_s else None

    seen_peaks_s = [t for t in peaks_s if any(start <= t <= end for start, end in in_alarm)]
    episode_verdicts = [
        (episode, any(episode[0] <= t <= episode[1] for t in seen_peaks_s) or verdict)
        for episode in episodes
        if (verdict := matches(episode, in_alarm)) is not None
    ]
    alarm_verdicts = [(alarm, matches(_extent(alarm), in_truth)) for alarm in alarms]
    detected = [episode for episode, verdict in episode_verdicts if verdict]
    delays_s = [_delay_s(episode, alarms) for episode in detected]
    return EpisodeScore(
        detected=detected,
        missed=[episode for episode, verdict in episode_verdicts if not verdict],
        true_alarms=[alarm for alarm, verdict in alarm_verdicts if verdict],
        false_alarms=[alarm for alarm, verdict in alarm_verdicts if verdict is False],
        delays_s=[delay_s for delay_s in delays_s if delay_s >= 0],
        reference_s=_length(in_truth),
        alarm_s=_length(in_alarm),
        overlap_s=_length(_common(in_truth, in_alarm)),
        scored_s=_length(scored),
    )


def _extent(alarm: Alarm) -> Interval:
    # An alarm that ends where it starts has still sounded, and must be judged.
    return min(alarm.start_s, alarm.end_s - 0.001), alarm.end_s


def _delay_s(episode: Interval, alarms: list[Alarm]) -> float:
    raised_s = min(alarm.raised_s for alarm in alarms if _common([alarm[:2]], [episode]))
    return raised_s - episode[0]


def _merged(intervals: Iterable[Interval]) -> list[Interval]:
    merged: list[Interval] = []
    for start, end in sorted(intervals):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], end))
        else:
            merged.append((start, end))
    return merged


def _clipped(interval: Interval, bounds: Interval) -> Interval:
    return max(interval[0], bounds[0]), min(interval[1], bounds[1])


def _common(these: list[Interval], those: list[Interval]) -> list[Interval]:
    pieces = (_clipped(this, that) for this in these for that in those)
    return [(start, end) for start, end in pieces if start < end]


def _without(period: Interval, holes: list[Interval]) -> list[Interval]:
    starts = [-math.inf, *(end for _, end in holes)]
    ends = [*(start for start, _ in holes), math.inf]
    return _common(list(zip(starts, ends, strict=True)), [period])


def _length(intervals: list[Interval]) -> float:
    return sum(end - start for start, end in intervals)
