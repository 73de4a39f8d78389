"""Pauses, missed beats, beats that fall on the T wave, and an irregular rhythm."""

import math
from collections import deque
from collections.abc import Iterator

from monitor.analyzers.tick import Tick
from monitor.config.profile import Config
from monitor.events import Beat, Condition, Kind
from replay.stream import StreamInfo

_ROUNDING_S = 0.001
_USUAL_INTERVALS = 8
_MISSED_RATIO = 1.75
_QT_AT_60_S = 0.4
_STEPS = 30
_UNEVEN_SHARE = 0.1
"""An interval that differs from the one before by more than this share of it is uneven."""
_UNEVEN_TO_START, _UNEVEN_TO_HOLD = 15, 10
_SILENT_S = 10.0


class Intervals:
    """Judges each interval of one bed against those before it."""

    def __init__(self, stream: StreamInfo, config: Config) -> None:
        self._config = config
        self._has_signal = bool(stream.leads)
        self.unreadable_s = -math.inf
        """No interval that began before this is trusted."""
        self._previous: Beat | None = None
        self._usual_s: deque[float] = deque(maxlen=_USUAL_INTERVALS)
        """Between two beats of which neither is ventricular."""
        self._follows_usual = False
        self._steps: deque[tuple[float, bool]] = deque(maxlen=_STEPS)
        """For each usual interval that followed another, its time and whether it was uneven."""
        self._irregular: Condition | None = None

    @property
    def due_s(self) -> float:
        """The earliest time of a beat that would end a pause."""
        if self._previous is None or self._previous.t + _ROUNDING_S <= self.unreadable_s:
            return math.inf
        return self._previous.t + self._config.rhythm.pause_s

    def step(self, tick: Tick, beats: list[Beat]) -> list[Condition]:
        """The conditions that hold after these beats."""
        conditions: list[Condition] = []
        for beat in beats:
            if not beat.clean:
                self.unreadable_s = max(self.unreadable_s, beat.t + _ROUNDING_S)
            previous, self._previous = self._previous, beat
            if beat.t - beat.rr_s > self.unreadable_s and self._is_interval(beat.rr_s):
                conditions += self._judge(beat, previous)
            else:
                self._follows_usual = False
        if self._previous and tick.beats_until - self._previous.t > _SILENT_S:
            self._previous = None
            self._usual_s.clear()
        if self._steps and tick.beats_until - self._steps[-1][0] > _SILENT_S:
            self._steps.clear()
            self._irregular = None
        return [*conditions, self._irregular] if self._irregular else conditions

    def _is_interval(self, rr_s: float) -> bool:
        # In a list of beat times, a long gap is more often lost signal than a still heart.
        return self._has_signal or rr_s < self._config.rate.asystole_s

    def _judge(self, beat: Beat, previous: Beat | None) -> Iterator[Condition]:
        rr_s, start_s, pause_s = beat.rr_s, beat.t - beat.rr_s, self._config.rhythm.pause_s
        if rr_s >= pause_s:
            summary = f"{rr_s:.1f} s between two beats; the limit is {pause_s:g} s"
            yield Condition(Kind.PAUSE, start_s, summary, {"rr_s": rr_s}, until=beat.t)
        if previous is None or previous.label == "V":
            self._follows_usual = False
            return
        if 2 * len(self._usual_s) >= _USUAL_INTERVALS:
            usual_s = sum(self._usual_s) / len(self._usual_s)
            # The first sinus beat after a tachycardia is late by the ratio alone.
            is_late = rr_s >= max(_MISSED_RATIO * usual_s, pause_s / 2)
            if is_late and previous.label != "S" and not previous.paced:
                summary = f"{rr_s:.1f} s between two beats, {rr_s / usual_s:.1f} times the usual"
                evidence = {"rr_s": rr_s, "usual_rr_s": usual_s}
                yield Condition(Kind.MISSED_BEAT, start_s, summary, evidence, until=beat.t)
            elif beat.label == "V" and rr_s < (qt_s := _QT_AT_60_S * math.sqrt(usual_s)):
                summary = (
                    f"A ventricular beat {1000 * rr_s:.0f} ms after the one before, "
                    f"within the {1000 * qt_s:.0f} ms that a QT interval has at this rate"
                )
                evidence = {"coupling_ms": 1000 * rr_s, "expected_qt_ms": 1000 * qt_s}
                yield Condition(Kind.R_ON_T, beat.t, summary, evidence, until=beat.t)
        if beat.label != "V":
            if self._follows_usual:
                self._count_step(beat)
            self._usual_s.append(rr_s)
        self._follows_usual = beat.label != "V"

    def _count_step(self, beat: Beat) -> None:
        if not self._config.alarms[Kind.IRREGULAR_RHYTHM].enabled:
            self._irregular = None
            return
        before_s = self._usual_s[-1]
        self._steps.append((beat.t, abs(beat.rr_s - before_s) > _UNEVEN_SHARE * before_s))
        uneven_s = [t for t, is_uneven in self._steps if is_uneven]
        if len(uneven_s) < (_UNEVEN_TO_HOLD if self._irregular else _UNEVEN_TO_START):
            self._irregular = None
            return
        summary = (
            f"{len(uneven_s)} of {len(self._steps)} intervals differ from the one before "
            f"by over {100 * _UNEVEN_SHARE:g} %"
        )
        evidence = {"uneven_intervals": len(uneven_s), "intervals": len(self._steps)}
        onset_s = self._irregular.onset if self._irregular else uneven_s[0]
        self._irregular = Condition(
            Kind.IRREGULAR_RHYTHM, onset_s, summary, evidence, until=uneven_s[-1]
        )
