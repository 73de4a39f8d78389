"""The alarms that belong on screen: open ones, and latched ones that nobody has acknowledged."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace

from monitor.config.alarms import AlarmRule
from monitor.events import Alert, Kind, Priority, State

_Key = tuple[str, str]
_PRIORITIES = list(Priority)
_MAX_BEHIND = 1000


@dataclass(frozen=True, slots=True)
class Alarm:
    """An alert on screen."""

    alert: Alert
    """Its latest event."""
    active: bool = True
    """False for a latched alarm, whose condition has ended."""
    acknowledged: bool = False
    announced: bool = True
    """False for a recurrence that has not sounded: it is listed, but kept out of the banner."""

    @property
    def urgency(self) -> tuple[bool, int, bool, bool, tuple[int, str]]:
        """Sorts the gravest first, and those that have not sounded last."""
        priority = _PRIORITIES.index(self.alert.priority)
        return (
            not self.announced,
            priority,
            not self.active,
            self.acknowledged,
            self.alert.kind.rank,
        )


class Board:
    """Holds at most one alarm of each kind for each bed, with the latched ones behind it."""

    def __init__(self, rules: Mapping[Kind, AlarmRule]) -> None:
        self._rules = rules
        self._alarms: dict[_Key, Alarm] = {}
        self._behind: dict[_Key, deque[Alert]] = {}

    def alarms(self) -> list[Alarm]:
        """All that is on screen, the gravest first."""
        return sorted(self._alarms.values(), key=lambda alarm: alarm.urgency)

    def show(self, alert: Alert) -> None:
        """Follow an event from the alarm rules."""
        key = _key(alert)
        shown = self._alarms.get(key)
        acknowledged, announced = False, alert.announced
        if shown and shown.alert.id == alert.id:
            acknowledged = shown.acknowledged and not alert.announced
            announced |= shown.announced
        elif shown and alert.state is not State.RAISED:
            return  # The late end of an older alert must not take a newer one off the screen.
        elif shown and not shown.acknowledged:
            self._behind.setdefault(key, deque(maxlen=_MAX_BEHIND)).append(shown.alert)
            announced |= shown.announced  # Nobody has answered the one that it replaces.
        active = alert.state is not State.CLEARED
        if active or (announced and not acknowledged and self._latches(alert)):
            self._alarms[key] = Alarm(alert, active, acknowledged, announced)
        else:
            self._alarms.pop(key, None)

    def restore(self, alert: Alert) -> None:
        """Show, as latched, an alarm that an earlier station left unacknowledged."""
        self.show(replace(alert, state=State.RAISED))
        self._alarms[_key(alert)] = Alarm(alert, active=False)

    def acknowledge(self, alert_id: str) -> list[Alert]:
        """Acknowledge an alarm and those behind it. Gives their latest events."""
        for key, alarm in self._alarms.items():
            if alarm.alert.id == alert_id and not alarm.acknowledged:
                if alarm.active:
                    self._alarms[key] = replace(alarm, acknowledged=True)
                else:
                    del self._alarms[key]
                return [*self._behind.pop(key, []), alarm.alert]
        return []

    def _latches(self, alert: Alert) -> bool:
        rule = self._rules.get(alert.kind)  # A plug-in's kind has none.
        return rule.latching if rule else alert.priority is Priority.HIGH


def _key(alert: Alert) -> _Key:
    """Several parts can be down at once, and the recovery of one says nothing of the others."""
    return alert.bed, alert.id if alert.kind is Kind.ANALYZER_DOWN else alert.kind
