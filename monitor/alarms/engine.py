"""Turns conditions into alerts: delay, one alert an episode, and graver alerts hiding lesser."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from monitor.config.alarms import AlarmRule
from monitor.events import Alert, Condition, Kind, State, plain


@dataclass(slots=True)
class _Episode:
    condition: Condition
    first_seen: float
    last_seen: float
    alert: Alert | None = None
    told_revision: str = ""
    hidden_until: float = 0.0


class AlarmEngine:
    """The alerts of one bed, in signal time."""

    def __init__(self, bed: str, rules: Mapping[Kind, AlarmRule]) -> None:
        self._bed = bed
        self._rules = rules
        self._episodes: dict[Kind, _Episode] = {}
        self.open_kinds: frozenset[Kind] = frozenset()

    def adopt(self, alerts: Iterable[Alert], t: float) -> None:
        """Carry on with alerts that another engine left open at `t`, and raise none again."""
        for alert in alerts:
            condition = Condition(alert.kind, alert.onset, "")
            self._episodes[alert.kind] = _Episode(condition, alert.onset, t, alert)
        self.open_kinds = frozenset(self._episodes)

    def step(
        self, t: float, conditions: Iterable[Condition], open_elsewhere: Iterable[Kind] = ()
    ) -> list[Alert]:
        """Take all that holds at `t`. Alerts that are `open_elsewhere` can hide this engine's."""
        for condition in conditions:
            if self._rules[condition.kind].enabled:
                episode = self._episodes.setdefault(condition.kind, _Episode(condition, t, t))
                episode.condition, episode.last_seen = condition, t
        if not self._episodes:
            return []

        events = self._end_episodes(t)
        due = sorted(
            (kind for kind in self._episodes if self._is_due(kind, t)), key=lambda kind: kind.rank
        )
        hidden_by = {
            lesser: kind
            for kind in (*sorted(open_elsewhere), *reversed(due))
            for lesser in self._hidden_by(kind)
        }
        for kind in due:
            events += self._tell(self._episodes[kind], t, hidden_by.get(kind))
        if events:
            self.open_kinds = frozenset(kind for kind in due if self._episodes[kind].alert)
        return events

    def _hidden_by(self, graver: Kind) -> list[Kind]:
        named = [kind for kind in self._episodes if graver in self._rules[kind].hidden_by]
        return [*self._rules[graver].hides, *named]

    def _is_due(self, kind: Kind, t: float) -> bool:
        episode = self._episodes[kind]
        return episode.alert is not None or t - episode.first_seen >= self._rules[kind].delay_s

    def _end_episodes(self, t: float) -> list[Alert]:
        events = []
        for kind, episode in list(self._episodes.items()):
            grace_s = self._rules[kind].clear_after_s if episode.alert else 0.0
            if t - episode.last_seen > grace_s:
                del self._episodes[kind]
                if episode.alert:
                    events.append(_cleared(episode.alert, episode, t))
        return events

    def _tell(self, episode: _Episode, t: float, hidden_by: Kind | None) -> list[Alert]:
        alert, condition = episode.alert, episode.condition
        if hidden_by:
            episode.alert, episode.hidden_until = None, t
            if alert is None:
                return []
            alert = replace(alert, evidence={**alert.evidence, "hidden_by": hidden_by.value})
            return [_cleared(alert, episode, t)]
        if alert and condition.revision == episode.told_revision:
            return []

        evidence = plain({"summary": condition.summary, **condition.evidence})
        if alert:
            alert = replace(alert, state=State.UPDATED, announced=False, t=t, evidence=evidence)
        else:
            kind = condition.kind
            onset = round(min(max(condition.onset, episode.hidden_until), t), 3)
            identity = f"{self._bed}:{kind}:{t:.3f}"
            priority = self._rules[kind].priority
            alert = Alert(self._bed, identity, kind, State.RAISED, priority, t, onset, evidence)
        episode.alert, episode.told_revision = alert, condition.revision
        return [alert]


def _cleared(alert: Alert, episode: _Episode, t: float) -> Alert:
    until = episode.condition.until
    end = episode.last_seen if until is None else until
    return replace(alert, state=State.CLEARED, t=t, end=round(max(end, alert.onset), 3))
