"""Couplets, runs and rhythms of ventricular beats, bigeminy, trigeminy and their rate."""

import itertools
import math
from collections import deque
from dataclasses import dataclass

from monitor.analyzers.tick import Tick
from monitor.config.profile import Config
from monitor.events import Beat, Condition, Kind

_RATE_WINDOW_S = 60.0
_LAPSE_S = 6.0
"""A pattern is over after so long without a ventricular beat."""
_LONG_RUN_S = 4.0
"""A shorter run is told only at its end, so that the start of VT is not a second alarm."""
_SUSTAINED_VT_S = 30.0
_SHORTEST_RR_S = 0.25
_MAX_VT_BEATS = 100
_RHYTHMS = frozenset({Kind.VT, Kind.VF, Kind.VENTRICULAR_RHYTHM})
_PATTERNS = {1: (Kind.BIGEMINY, "second"), 2: (Kind.TRIGEMINY, "third")}


@dataclass(slots=True)
class _Series:
    """Ventricular beats with the same number of other beats between them; a run has none."""

    between: int
    first_s: float
    last_s: float
    count: int

    @property
    def is_young_run(self) -> bool:
        """Whether it is a run that is not told before its end."""
        return not self.between and self.last_s - self.first_s < _LONG_RUN_S


class Patterns:
    """Follows the ventricular beats of one bed."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._run_s: deque[float] = deque(maxlen=_MAX_VT_BEATS)
        """The latest beats of the run that is under way."""
        self._times_s: deque[float] = deque()
        self._series: _Series | None = None
        self._latest_s = -math.inf
        self._others = 0
        """Beats since the last ventricular one."""

    @property
    def per_minute(self) -> int:
        """The ventricular beats of the last minute, but for those of a ventricular rhythm."""
        return len(self._times_s)

    def due_s(self, tick: Tick) -> float:
        """The earliest time of a beat that would end a run or complete a pattern."""
        series, limits = self._series, self._config.rhythm
        if series is None:
            return math.inf
        next_s = max(self._latest_s + _SHORTEST_RR_S, tick.beats_until)
        due_s = math.inf
        is_told = not (series.between or series.is_young_run) or Kind.VT in tick.alerts
        if self._run_s and not is_told:
            due_s = next_s + max(limits.pvc_run_beats - len(self._run_s), 0) * _SHORTEST_RR_S
        if (
            series.count == limits.pattern_cycles - 1
            and self._others <= series.between
            and series.between in _PATTERNS
            and _PATTERNS[series.between][0] not in tick.alerts
        ):
            due_s = min(due_s, next_s + (series.between - self._others) * _SHORTEST_RR_S)
        return due_s

    def step(self, tick: Tick, beats: list[Beat]) -> list[Condition]:
        """The conditions that hold after these beats."""
        conditions = [ended for beat in beats for ended in self._add(beat) if ended]
        series = self._series
        if series and tick.beats_until - series.last_s > _LAPSE_S:
            conditions += filter(None, [self._run()])
            self._series = None
            self._run_s.clear()
        elif series and self._others <= series.between:
            if tick.final or not series.is_young_run:
                conditions += filter(None, [self._run() or self._pattern(series)])
            conditions += filter(None, [self._ventricular_rhythm(series)])

        holding = itertools.chain(tick.conditions, (condition.kind for condition in conditions))
        if self._times_s and not _RHYTHMS.isdisjoint(holding):
            self._times_s.clear()
        while self._times_s and self._times_s[0] <= tick.beats_until - _RATE_WINDOW_S:
            self._times_s.popleft()
        if self.per_minute > self._config.rhythm.pvc_per_min:
            conditions.append(self._rate())
        return conditions

    def _add(self, beat: Beat) -> list[Condition | None]:
        """Count a beat, and give what it ends."""
        follows_on = beat.clean and not math.isnan(beat.rr_s)
        is_ventricular = beat.label == "V" and beat.clean
        ended, self._latest_s = [], beat.t
        series = self._series
        if series and not (is_ventricular and follows_on):
            if self._run_s:
                ended = [self._run(), self._ventricular_rhythm(series)]
                self._run_s.clear()
            if self._others <= series.between:
                ended.append(self._pattern(series))
        if not follows_on:
            self._series = None
        if not is_ventricular:
            self._others += 1
            return ended

        series = self._series
        if series and series.between == self._others:
            series.last_s = beat.t
            series.count += 1
        elif series:
            self._series = _Series(self._others, series.last_s, beat.t, 2)
        else:
            self._series = _Series(0, beat.t, beat.t, 1)
        self._others = 0
        self._times_s.append(beat.t)
        self._run_s.append(beat.t)
        return ended

    def _run(self) -> Condition | None:
        run = self._series
        if not run or run.between or self._others or run.count < 2:
            return None
        duration_s = run.last_s - run.first_s
        bpm = 60 * (run.count - 1) / duration_s
        summary = f"{run.count} ventricular beats in a row, at {bpm:.0f}/min"
        evidence = {"beats": run.count, "hr_bpm": bpm}
        if run.count < self._config.rhythm.pvc_run_beats:
            is_pair = run.count == 2
            couplet = Condition(Kind.COUPLET, run.first_s, summary, evidence, until=run.last_s)
            return couplet if is_pair else None
        is_fast = round(bpm, 1) > self._config.ventricular.vt_bpm
        is_vt = evidence["non_sustained_vt"] = (
            is_fast and run.count >= 3 and duration_s < _SUSTAINED_VT_S
        )
        summary += ": non-sustained VT" if is_vt else "" if is_fast else ", too slow for VT"
        return Condition(Kind.PVC_RUN, run.first_s, summary, evidence, until=run.last_s)

    def _ventricular_rhythm(self, run: _Series) -> Condition | None:
        limits = self._config.ventricular
        if len(self._run_s) < limits.vt_beats:
            return None
        bpm = 60 * (limits.vt_beats - 1) / (self._run_s[-1] - self._run_s[-limits.vt_beats])
        if round(bpm, 1) > limits.vt_bpm:
            return None
        summary = (
            f"{run.count} ventricular beats in a row, at {bpm:.0f}/min; "
            f"VT begins over {limits.vt_bpm:g}"
        )
        evidence = {"beats": run.count, "hr_bpm": bpm}
        return Condition(Kind.VENTRICULAR_RHYTHM, run.first_s, summary, evidence, until=run.last_s)

    def _pattern(self, series: _Series) -> Condition | None:
        if series.between not in _PATTERNS or series.count < self._config.rhythm.pattern_cycles:
            return None
        kind, ordinal = _PATTERNS[series.between]
        summary = f"Every {ordinal} beat is ventricular, {series.count} times in a row"
        evidence = {"cycles": series.count}
        return Condition(kind, series.first_s, summary, evidence, until=series.last_s)

    def _rate(self) -> Condition:
        count, limit = self.per_minute, self._config.rhythm.pvc_per_min
        summary = f"{count} ventricular beats in a minute; the limit is {limit}"
        first_s, last_s = self._times_s[0], self._times_s[-1]
        return Condition(Kind.PVC_RATE, first_s, summary, {"pvc_per_min": count}, until=last_s)
