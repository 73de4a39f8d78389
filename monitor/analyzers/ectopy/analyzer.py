"""Hands the trustworthy beats to the rules on ventricular beats and on intervals."""

from monitor.analyzers.base import Analyzer, Results
from monitor.analyzers.beat_delay import known_at_s
from monitor.analyzers.ectopy.intervals import Intervals
from monitor.analyzers.ectopy.patterns import Patterns
from monitor.analyzers.ectopy.shapes import Shapes
from monitor.analyzers.tick import Tick
from monitor.config.profile import Config
from monitor.events import Kind, Values
from replay.stream import StreamInfo

_UNREADABLE = frozenset({Kind.NOISE, Kind.VF})
_AT_ANY_BEAT = (Kind.COUPLET, Kind.R_ON_T, Kind.MISSED_BEAT, Kind.MULTIFORM_PVC)


class EctopyAnalyzer(Analyzer):
    """Finds pauses and irregularity, and where beats have labels, patterns of ventricular beats."""

    name = "ectopy"
    needs_samples = False
    prompt = True

    def __init__(self, stream: StreamInfo, config: Config) -> None:
        super().__init__(stream, config)
        self._compares_shapes = config.alarms[Kind.MULTIFORM_PVC].enabled and bool(stream.leads)
        self._is_always_due = any(config.alarms[kind].enabled for kind in _AT_ANY_BEAT)
        self._patterns = Patterns(config)
        self._intervals = Intervals(stream, config)
        self._shapes = Shapes(len(stream.leads))

    def step(self, tick: Tick) -> Results:
        beats = tick.beats
        if not (_UNREADABLE.isdisjoint(tick.conditions) and any(tick.quality or (1,))):
            beats = [beat._replace(clean=False) for beat in beats]
            self._intervals.unreadable_s = tick.start_s
        conditions = self._patterns.step(tick, beats) + self._intervals.step(tick, beats)
        if self._compares_shapes:
            conditions += self._shapes.step(tick, beats)
        if self._is_always_due:
            self.due_s = tick.t
        else:
            self.due_s = known_at_s(min(self._patterns.due_s(tick), self._intervals.due_s), tick)
        return conditions

    def status(self) -> Values:
        return {"pvc_per_min": self._patterns.per_minute if self.stream.leads else None}
