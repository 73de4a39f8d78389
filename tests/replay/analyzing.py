"""Runs an input through the analysis, as `ecgmon analyze` does."""

from typing import NamedTuple

from monitor.config.profile import load_config
from monitor.events import Alert, Beat, Finding
from monitor.pipeline.beat_ticker import source_ticks
from monitor.pipeline.lane import FAST
from monitor.pipeline.monitor import analyze_ticks
from replay.sources import SourceOptions, open_source


class Result(NamedTuple):
    info: object
    beats_s: list
    alerts: list
    summary: dict

    def kinds(self, *priorities):
        return {alert.kind for alert in self.alerts if alert.priority in priorities}


def analyze(name, **options):
    source = open_source(str(name), SourceOptions(**options))
    events = list(analyze_ticks(source.info, source_ticks(source), load_config(), [FAST]))
    findings = {event.analyzer: event.values for event in events if isinstance(event, Finding)}
    return Result(
        source.info,
        [event.t for event in events if isinstance(event, Beat)],
        [event for event in events if isinstance(event, Alert)],
        findings["summary"],
    )
