"""A bed in the hub: its producer's place in the stream, and what viewers see of it."""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from monitor.alarms.engine import AlarmEngine
from monitor.config.profile import Config
from monitor.events import Alert, Beat, Condition, Finding, Kind, Values
from monitor.signal.ring import RingBuffer
from monitor.station.course import Course
from monitor.station.feeds import Feed
from monitor.station.wire import Message
from replay.producer.frames import FrameError, Hello, SampleFrame
from replay.stream import StreamInfo

TREND_COLUMNS = ("t", "hr_bpm", "pvc_per_min", "st_mv")
revisions = itertools.count(1)
"""Numbers every change, so that a viewer needs only say which one it saw last."""

_TREND_STEP_S = 10
_TREND_POINTS = 6 * 360
_MAX_BRIDGED_S = 20
"""A longer gap starts a new course: what the analyzers had learned may no longer hold."""
_GAP_MARK_S = 3
_MAX_EARLIER_COURSES = 8
_CATCH_UP_S = 3.0
_REAL_TIME_SPEED = 2.0

StartCourse = Callable[[StreamInfo, str], Course]


def stream_of(hello: Hello) -> StreamInfo:
    """The stream that a hello announces, from its first sample on."""
    start_s = hello.start_s + (hello.seq / hello.fs if hello.fs > 0 else 0)
    fields = (hello.calibrated, start_s, hello.age, hello.sex)
    return StreamInfo(hello.bed, hello.fs, hello.leads, *fields)


class Bed:
    """Signal time runs on through gaps and through a change of producer."""

    def __init__(
        self, hello: Hello, peer: bytes, now: float, config: Config, start_course: StartCourse
    ) -> None:
        self.name = hello.bed
        self.hello, self.peer, self._heard_at = hello, peer, now
        self.next_seq = hello.seq
        self.owes_ack = False
        self.course = start_course(stream_of(hello), hello.input)
        self.lost = False
        """Whether samples are missed."""
        self.status: dict[str, Values] = {}
        self.detail: dict[str, Values] = {}
        self.beats: deque[Beat] = deque(maxlen=150)
        self.trend = RingBuffer(_TREND_POINTS, len(TREND_COLUMNS))
        self.info_revision = self.status_revision = self.detail_revision = next(revisions)
        self._earlier_courses: deque[Course] = deque()
        self._fault: str | None = None
        self._limits = config.station
        self._start_course = start_course
        self._alarms = AlarmEngine(hello.bed, config.alarms)
        self._alarm_t = 0.0
        self._sampled_at = self._kept_up_at = now
        self._next_trend_t = 0.0

    @property
    def limit(self) -> int:
        """The highest `seq` at which the producer may start a frame."""
        return self.next_seq + self.course.room(self.hello.speed <= _REAL_TIME_SPEED)

    @property
    def ended(self) -> bool:
        """Whether the producer has said that the stream is over."""
        return self.course.fast.ending

    @property
    def settled(self) -> bool:
        """Whether all is said about the bed, unless a producer comes."""
        if self.ended:
            return self.course.finished and (self.lost or not self._fault)
        return self.lost

    def feeds(self) -> Iterator[tuple[Course, Feed]]:
        """The bed's jobs in the workers."""
        courses = (*self._earlier_courses, self.course)
        return ((course, feed) for course in courses for feed in course.feeds)

    def goes_on_with(self, hello: Hello, peer: bytes) -> bool:
        """Whether a hello is from the bed's own producer, and about the same stream."""
        if (hello.fs, hello.leads) != (self.hello.fs, self.hello.leads):
            return False
        if hello.session:
            return hello.session == self.hello.session
        return peer == self.peer and not self.ended

    def is_taken(self, now: float) -> bool:
        """Whether its producer is still there."""
        return not self.ended and now - self._heard_at < self._limits.signal_lost_s

    def greet(self, hello: Hello, peer: bytes, now: float) -> None:
        """Take a further hello from the bed's own producer."""
        if (hello.paused, hello.speed) != (self.hello.paused, self.hello.speed):
            self.status_revision, self._sampled_at = next(revisions), now
        self.hello = self.hello.model_copy(update={"paused": hello.paused, "speed": hello.speed})
        self.peer, self._heard_at = peer, now

    def hand_over(self, hello: Hello, peer: bytes, now: float) -> None:
        """Go on with a new producer."""
        self._skip(now - self._sampled_at, stream_of(hello), hello.input)
        self.hello, self.peer, self._heard_at, self._sampled_at = hello, peer, now, now
        self.next_seq, self._fault = hello.seq, None
        self.info_revision = self.status_revision = next(revisions)

    def add(self, frame: SampleFrame, now: float) -> None:
        """Take what is new in a frame. Samples that the producer no longer has become a gap."""
        stream = self.course.stream
        rows = frame.rows(stream.fs, len(stream.leads))
        self._heard_at = now
        if self.ended or (frame.seq < self.next_seq >= frame.seq + len(rows)):
            raise FrameError("replayed", "these samples have been received")
        if self.next_seq > self.limit:
            raise FrameError("over_limit", "wait for an ack before sending more")
        oldest = frame.seq if frame.oldest is None else min(frame.oldest, frame.seq)
        if oldest > self.next_seq:
            self._skip((oldest - self.next_seq) / stream.fs, stream, self.hello.input)
            self.next_seq = oldest
        if frame.seq > self.next_seq:
            raise FrameError("out_of_order", f"sample {self.next_seq} must come next")
        if len(rows):
            self.course.add(rows[self.next_seq - frame.seq :])
            self.next_seq, self._sampled_at = frame.seq + len(rows), now

    def end(self, fault: str | None) -> None:
        """The stream is over; with a `fault`, sooner than it should be."""
        self._fault = fault
        self.course.end()

    def take(self, course: Course, feed: Feed, result: Message) -> list[Alert | Finding]:
        """Take a worker's result. Gives its events, which are then waiting in the journal."""
        events = feed.take(result)
        beats = [Beat(*fields) for fields in result.get("beats", ())]
        course.recorder.record([*beats, *events])
        course.slow.add(result.get("ticks", ()))
        self.beats.extend(beats)
        self.status |= result["status"]
        self.status_revision = next(revisions)
        if feed is course.fast and feed.t >= self._next_trend_t:
            self._next_trend_t = feed.t + _TREND_STEP_S
            self.trend.append(self._trend_point(feed.t))
            course.recorder.note_progress(feed.t)
        if course.finished:
            course.recorder.close(course.fast.t)
        return events

    def check(self, now: float) -> list[Alert]:
        """The events of the alerts that the hub itself raises."""
        if self.ended or self.owes_ack:
            self._sampled_at = now
        elif self.hello.paused:
            self._sampled_at = self._heard_at
        silent_s = now - self._sampled_at
        # Signal time stands still without samples, and these alerts are about just that.
        t = self._alarm_t = round(max(self._alarm_t + 0.001, self.course.received_t + silent_s), 3)
        conditions = [Condition(Kind.ANALYZER_DOWN, t, fault) for fault in self._faults(now)]
        self.lost = bool(self._fault) or silent_s > self._limits.signal_lost_s
        if self.lost:
            summary = self._fault or f"No samples for {silent_s:.0f} s"
            conditions.append(Condition(Kind.SIGNAL_LOST, self.course.received_t, summary))
        alerts = self._alarms.step(t, conditions)
        while self._earlier_courses and self._earlier_courses[0].finished:
            alerts += self._earlier_courses.popleft().retire()
        if alerts:
            self.course.recorder.record(alerts)
            self.status_revision = next(revisions)
        return alerts

    def _faults(self, now: float) -> Iterator[str]:
        course = self.course
        lag_s = course.lag_s / max(self.hello.speed, 1)
        if lag_s <= self._limits.max_lag_s:
            self._kept_up_at = now
        elif now - self._kept_up_at > _CATCH_UP_S:
            yield f"The analysis cannot keep up: it is {lag_s:.0f} s behind"
        for feed in reversed(course.feeds):
            if feed.failure:
                yield f"The analysis of this bed failed and starts anew: {feed.failure}"
            if feed.worker.fault and not feed.finished:
                yield feed.worker.fault

    def _skip(self, gap_s: float, stream: StreamInfo, origin: str) -> None:
        """Leave a gap of missing samples, which the analysis reports as `data_gap`."""
        old, fault_s = self.course, 0.0 if self.ended else gap_s
        same_stream = replace(stream, start_s=old.stream.start_s) == old.stream
        if self.ended or gap_s > _MAX_BRIDGED_S or not same_stream:
            if len(self._earlier_courses) >= _MAX_EARLIER_COURSES:
                raise FrameError("over_limit", "earlier streams are still being analyzed")
            fault_s = min(fault_s, _GAP_MARK_S)
            start_s = math.ceil(old.received_t + gap_s - fault_s)
            old.end()
            self.course = self._start_course(replace(stream, start_s=start_s), origin)
            self._earlier_courses.append(old)
            self.info_revision = self.status_revision = next(revisions)
        missing = (round(fault_s * stream.fs), len(stream.leads))
        self.course.add(np.full(missing, np.nan, np.float32))

    def _trend_point(self, t: float) -> list[float]:
        levels_mv = (self.status.get("ischemia", {}).get("st_mv") or {}).values()
        values = (
            self.status["vitals"]["hr_bpm"],
            self.status.get("rhythm", {}).get("pvc_per_min"),
            max((mv for mv in levels_mv if mv is not None), key=abs, default=None),
        )
        return [t, *(math.nan if value is None else value for value in values)]
