"""Watches the time between beats."""

from monitor.analyzers.base import Analyzer, Results
from monitor.analyzers.rate.asystole import Asystole
from monitor.analyzers.rate.limits import RateLimits
from monitor.analyzers.rate.pacemaker import Pacemaker
from monitor.analyzers.tick import Tick
from monitor.config.profile import Config
from replay.stream import StreamInfo


class RateAnalyzer(Analyzer):
    """Asystole, the failures of a pacemaker, and two limits each for slow and for fast rates."""

    name = "rate"
    needs_samples = False
    prompt = True

    def __init__(self, stream: StreamInfo, config: Config) -> None:
        super().__init__(stream, config)
        self._asystole = Asystole(stream, config.rate)
        self._pacemaker = Pacemaker(config.rate)
        self._limits = RateLimits(config.rate)

    def step(self, tick: Tick) -> Results:
        conditions = self._pacemaker.step(tick) + self._limits.step(tick)
        if silence := self._asystole.step(tick):
            conditions.append(silence)
        self.due_s = min(self._asystole.due_s, self._pacemaker.due_s, self._limits.due_s)
        return conditions
