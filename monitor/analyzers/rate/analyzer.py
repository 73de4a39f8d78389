"""Watches the time between beats."""

from monitor.analyzers.base import Analyzer, Results
from monitor.analyzers.rate.asystole import Asystole
from monitor.analyzers.rate.limits import RateLimit
from monitor.analyzers.rate.pacemaker import Pacemaker
from monitor.analyzers.tick import Tick
from monitor.config.profile import Config
from monitor.events import Kind
from replay.stream import StreamInfo


class RateAnalyzer(Analyzer):
    """Asystole, the failures of a pacemaker, and two limits each for slow and for fast rates."""

    name = "rate"
    needs_samples = False
    prompt = True

    def __init__(self, stream: StreamInfo, config: Config) -> None:
        super().__init__(stream, config)
        rate = config.rate
        self._asystole = Asystole(stream, rate)
        self._pacemaker = Pacemaker(rate)
        self._limits = [
            RateLimit(kind, bpm, beats, rate.asystole_s)
            for kind, bpm, beats in (
                (
                    Kind.EXTREME_BRADYCARDIA,
                    rate.extreme_bradycardia_bpm,
                    rate.extreme_bradycardia_beats,
                ),
                (
                    Kind.EXTREME_TACHYCARDIA,
                    rate.extreme_tachycardia_bpm,
                    rate.extreme_tachycardia_beats,
                ),
                (Kind.BRADYCARDIA, rate.bradycardia_bpm, rate.bradycardia_beats),
                (Kind.TACHYCARDIA, rate.tachycardia_bpm, rate.tachycardia_beats),
            )
        ]

    def step(self, tick: Tick) -> Results:
        conditions = self._pacemaker.step(tick)
        self.due_s = self._pacemaker.due_s
        rules: list[Asystole | RateLimit] = [self._asystole, *self._limits]
        for rule in rules:
            if condition := rule.step(tick):
                conditions.append(condition)
            self.due_s = min(self.due_s, getattr(rule, "due_s", self.due_s))
        return conditions
