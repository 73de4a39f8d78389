"""The rule that makes an alert of a condition."""

from pydantic import NonNegativeFloat

from monitor.events import Kind, Priority
from replay.toml_file import Section


class AlarmRule(Section):
    """The `[alarms.KIND]` tables."""

    priority: Priority
    enabled: bool = True
    latching: bool = False
    """Stays on screen after it has cleared, until it is acknowledged."""
    delay_s: NonNegativeFloat = 0.0
    """How long the condition must hold before the alert is raised."""
    clear_after_s: NonNegativeFloat = 0.0
    """How long it must be absent before the alert clears, so that one episode is one alert."""
    hides: tuple[Kind, ...] = ()
    """The lesser alerts that this one explains."""
    hidden_by: tuple[Kind, ...] = ()
    """The graver alerts that explain this one, besides those whose `hides` name it."""
