"""A lane is a row of analyzers and their alarms. Live, each lane runs in its own process."""

import dataclasses
import warnings
from collections.abc import Iterable, Sequence

from monitor.alarms.engine import AlarmEngine
from monitor.analyzers.arrhythmia import ArrhythmiaAnalyzer
from monitor.analyzers.base import Analyzer
from monitor.analyzers.beats import BeatAnalyzer
from monitor.analyzers.heart_failure import HeartFailureAnalyzer
from monitor.analyzers.ischemia import IschemiaAnalyzer
from monitor.analyzers.rate import RateAnalyzer
from monitor.analyzers.rhythm import RhythmAnalyzer
from monitor.analyzers.technical import TechnicalAnalyzer
from monitor.analyzers.tick import RATE_HZ, Tick
from monitor.analyzers.ventricular import VentricularAnalyzer
from monitor.config.profile import Config
from monitor.events import Alert, Condition, Finding, Kind
from replay.stream import StreamInfo

Analyzers = Sequence[type[Analyzer]]

FAST: Analyzers = (
    BeatAnalyzer,
    TechnicalAnalyzer,
    VentricularAnalyzer,
    RateAnalyzer,
    RhythmAnalyzer,
    IschemiaAnalyzer,
)
SLOW: Analyzers = (ArrhythmiaAnalyzer, HeartFailureAnalyzer)

_DOWN_S = 5.0
"""How long `analyzer_down` holds after an analyzer has failed."""


class Lane:
    """Passes each tick through its analyzers in order, then through the alarm rules."""

    def __init__(self, analyzers: Analyzers, stream: StreamInfo, config: Config) -> None:
        self._stream = stream
        self._config = config
        self._alarms = AlarmEngine(stream.bed, config.alarms)
        self._failure: Condition | None = None
        self._quiet_until = stream.start_s
        self.analyzers = [
            analyzer(stream, config)
            for analyzer in analyzers
            if stream.leads or not analyzer.needs_samples
        ]

    def resume(self, t: float, open_alerts: Iterable[Alert]) -> None:
        """Take over from a lane that stopped at `t`: earlier ticks only fill the windows."""
        self._quiet_until = t
        self._alarms.adopt(open_alerts, t)

    def step(self, tick: Tick) -> list[Alert | Finding]:
        """The events of one tick. The tick keeps what was learned, for a later lane."""
        open_elsewhere = tick.alerts
        tick.alerts = open_elsewhere | self._alarms.open_kinds
        findings: list[Alert | Finding] = []
        conditions = []
        for index, analyzer in enumerate(self.analyzers):
            try:
                for result in analyzer.step(tick):
                    if isinstance(result, Finding):
                        findings.append(result)
                    else:
                        conditions.append(result)
                        tick.conditions.add(result.kind)
            except Exception as error:  # A fault in one analyzer must not silence the others.
                self._replace(index, tick, error)
        if tick.t <= self._quiet_until and not tick.final:
            return []
        if self._failure and tick.t - self._failure.onset < _DOWN_S:
            conditions.append(self._failure)
        alerts = self._alarms.step(tick.t, conditions, open_elsewhere)
        if alerts:
            tick.alerts = open_elsewhere | self._alarms.open_kinds
        return findings + alerts

    def _replace(self, index: int, tick: Tick, error: Exception) -> None:
        failed = self.analyzers[index]
        summary = f"The {failed.name} analyzer failed and starts anew: {error!r}"
        warnings.warn(summary, RuntimeWarning, stacklevel=1)
        self._failure = Condition(Kind.ANALYZER_DOWN, tick.t, summary, {"analyzer": failed.name})
        next_sample_s = tick.start_s + len(tick.samples) / RATE_HZ if self._stream.leads else tick.t
        stream = dataclasses.replace(self._stream, start_s=next_sample_s)
        self.analyzers[index] = type(failed)(stream, self._config)
