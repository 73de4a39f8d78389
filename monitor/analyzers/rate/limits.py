"""The limits on the heart rate."""

import itertools
import math
import statistics
from collections import deque

from monitor.analyzers.beat_delay import SOONEST_SHARE, known_at_s
from monitor.analyzers.tick import Tick
from monitor.config.rate import RateSettings
from monitor.events import Beat, Condition, Kind

_SLOW_KINDS = (Kind.BRADYCARDIA, Kind.EXTREME_BRADYCARDIA)
_KINDS = (*_SLOW_KINDS, Kind.TACHYCARDIA, Kind.EXTREME_TACHYCARDIA)
_MAX_BEATS = 100
_PAUSE_MARGIN = 1.25
"""Without its longest interval, a slow run must still be under this multiple of the limit."""
_LATEST = 5
"""So many plainly slower intervals end a tachycardia."""
_HOVER_SHARE = 0.1
_HOVER_S = 180.0
_RECOVERY_S = 10.0
"""An episode goes on while the rate stays within that share of the limit, but for breaks this
short, and passes the limit again within `_HOVER_S`."""
_UNSEEN_S = 1.4
"""The beats of so long can become known by the next whole second."""
_STALE_INTERVALS = 4
"""After so many of the limit's intervals without a beat, there is no rate."""


class RateLimits:
    """Two limits each for slow and for fast rates."""

    def __init__(self, settings: RateSettings) -> None:
        self._limits = [_Limit(kind, settings) for kind in _KINDS]
        self.due_s = math.inf
        """The earliest time at which another of them may start to hold."""

    def step(self, tick: Tick) -> list[Condition]:
        """The conditions that held at any moment of this tick."""
        conditions = [held for limit in self._limits if (held := limit.step(tick))]
        self.due_s = known_at_s(min([limit.due_s for limit in self._limits]), tick)
        return conditions


class _Limit:
    """Holds while the last `KIND_beats` beats are slower or faster than `KIND_bpm`."""

    def __init__(self, kind: Kind, settings: RateSettings) -> None:
        self._kind = kind
        self._settings = settings
        self._is_slow = kind in _SLOW_KINDS
        self._beats: deque[Beat] = deque(maxlen=_MAX_BEATS)
        self._limit_bpm: float = getattr(settings, f"{kind}_bpm")
        self._count: int = getattr(settings, f"{kind}_beats")
        self._limit_s: float = 60 / self._limit_bpm
        self._condition: Condition | None = None
        self._episode: Condition | None = None
        """The condition as it last held; `until` is when the rate was last past the limit."""
        self._hovered_s = -math.inf
        self.due_s = math.inf
        """The earliest time of a beat at which the condition may start to hold."""

    def step(self, tick: Tick) -> Condition | None:
        """The condition, if it held at any moment of this tick."""
        if self._is_slow and Kind.NOISE in tick.conditions and not self._condition:
            self._beats.clear()  # Beats are lost in noise.
        held = None
        for beat in tick.beats:
            if not beat.rr_s < self._settings.asystole_s:
                self._beats.clear()  # After a gap or an asystole, the rate is a new one.
            self._beats.append(beat)
            # A condition that holds is checked again only at the tick's last beat.
            is_due = beat is tick.beats[-1] if self._condition else self._is_near(beat)
            if is_due:
                self._condition = self._judge()
                held = self._condition or held
        if self._condition and not tick.beats:
            is_stale = tick.beats_until - self._beats[-1].t > _STALE_INTERVALS * self._limit_s
            held = self._condition = None if is_stale else self._condition
        if self._condition or not self._beats:
            self.due_s = math.inf
        elif tick.beats:
            soonest_s = self._soonest_slow_s() if self._is_slow else self._soonest_fast_s()
            self.due_s = soonest_s
        elif tick.beats_until - self._beats[-1].t > self._settings.asystole_s:
            self.due_s = math.inf
        return held

    def _latest(self, count: int) -> list[Beat]:
        return list(itertools.islice(reversed(self._beats), count))[::-1]

    def _soonest_slow_s(self) -> float:
        """The time after which the next beat would bring the mean rate under the limit."""
        if len(self._beats) < self._count - 1:
            return math.inf
        return self._beats[1 - self._count].t + (self._count - 1) * self._limit_s

    def _soonest_fast_s(self) -> float:
        """That of the next beat, if the beats of the next second may complete a fast run."""
        last = self._beats[-1]
        if not 0 < last.rr_s < _PAUSE_MARGIN * self._limit_s:
            return math.inf
        known = max(self._count - 1 - math.ceil(_UNSEEN_S / last.rr_s), 1)
        intervals_s = [beat.rr_s for beat in self._latest(known + 1)[1:]]
        is_fast = len(intervals_s) == known and statistics.median(intervals_s) < self._limit_s
        return last.t + SOONEST_SHARE * last.rr_s if is_fast else math.inf

    def _is_near(self, beat: Beat) -> bool:
        rr_s = beat.rr_s
        if beat.t - self._hovered_s <= _RECOVERY_S:
            return True
        return rr_s * _PAUSE_MARGIN > self._limit_s if self._is_slow else rr_s < self._limit_s

    def _judge(self) -> Condition | None:
        beats = self._latest(self._count)
        if len(beats) < self._count or 2 * sum(beat.clean for beat in beats) < len(beats):
            return None
        now_s = beats[-1].t
        if now_s - self._hovered_s > _RECOVERY_S:
            self._episode = None
        intervals_s = [beat.rr_s for beat in beats[1:]]
        bpm = self._slow_bpm(intervals_s) if self._is_slow else self._fast_bpm(intervals_s)
        beyond_bpm = round(self._limit_bpm - bpm if self._is_slow else bpm - self._limit_bpm, 1)
        if not beyond_bpm > 0:
            return self._hovering(beyond_bpm, now_s)
        shown_bpm = math.floor(bpm) if self._is_slow else math.ceil(round(bpm, 1))
        side = "under" if self._is_slow else "over"
        summary = f"{shown_bpm}/min for {len(beats)} beats, {side} the limit of {self._limit_bpm:g}"
        evidence = {"hr_bpm": bpm, "limit_bpm": self._limit_bpm, "beats": len(beats)}
        onset_s = self._episode.onset if self._episode else beats[0].t
        self._episode = Condition(self._kind, onset_s, summary, evidence, until=now_s)
        self._hovered_s = now_s
        return self._episode

    def _hovering(self, beyond_bpm: float, now_s: float) -> Condition | None:
        episode = self._episode
        is_near = beyond_bpm > -_HOVER_SHARE * self._limit_bpm
        if not episode or not is_near or now_s - (episode.until or 0) > _HOVER_S:
            return None
        self._hovered_s = now_s
        return episode

    def _slow_bpm(self, intervals_s: list[float]) -> float:
        """NaN for one pause among ordinary beats, which is no bradycardia."""
        is_even = _bpm(sorted(intervals_s)[:-1]) < _PAUSE_MARGIN * self._limit_bpm
        return _bpm(intervals_s) if is_even else math.nan

    def _fast_bpm(self, intervals_s: list[float]) -> float:
        """NaN for a run that is too short, or over. A missed beat does not hide the rate."""
        if self._episode is None and intervals_s[0] >= self._limit_s:
            return math.nan
        if min(intervals_s[-_LATEST:]) > _PAUSE_MARGIN * self._limit_s:
            return math.nan
        ordered_s = sorted(intervals_s)
        has_pause = ordered_s[-1] > _PAUSE_MARGIN * ordered_s[len(ordered_s) // 2]
        return _bpm(ordered_s[: len(ordered_s) - has_pause * len(ordered_s) // 8])


def _bpm(intervals_s: list[float]) -> float:
    return 60 * len(intervals_s) / sum(intervals_s)
