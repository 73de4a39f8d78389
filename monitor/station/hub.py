"""The hub: samples from producers go to workers, and their events to the journal and viewers."""

import functools
import logging
import time
from collections.abc import Sequence
from typing import Annotated

import zmq
from pydantic import Field, TypeAdapter

from monitor.alarms.engine import AlarmEngine
from monitor.config.profile import Config
from monitor.events import STATION, Alert, Condition, Finding, Kind
from monitor.journal.recorder import Recorder
from monitor.station import wire
from monitor.station.announcer import Announcer
from monitor.station.bed import revisions
from monitor.station.course import Course
from monitor.station.desk import Desk
from monitor.station.intake import Intake
from monitor.station.requests import Request
from monitor.station.supervision import Supervised
from monitor.station.wire import Message
from replay.producer import frames
from replay.producer.frames import End, FrameError, Hello, SampleFrame
from replay.producer.link import Socket, send_to, waiting_messages
from replay.stream import StreamInfo

_log = logging.getLogger(__name__)

Incoming = Hello | SampleFrame | End | Request
INCOMING: TypeAdapter[Incoming] = TypeAdapter(Annotated[Incoming, Field(discriminator="type")])

_CHECK_EVERY_S = 0.2
_STORE_EVERY_S = 1.0
_HOLD_S = 1.0
"""A hold runs out by itself, so that a station that dies leaves no replay paused."""
_COMPILING = "Compiling the analyzers with numba. This happens once, and takes a minute or two."


class Hub:
    """Single-threaded: call `turn` again and again."""

    def __init__(
        self,
        config: Config,
        outer: Socket,
        inner: Socket,
        workers: Sequence[Supervised],
        announcer: Announcer,
    ) -> None:
        self._config = config
        self._outer, self._inner = outer, inner
        self._workers = workers
        self._announcer = announcer
        self._journal = announcer.journal
        self._send = functools.partial(send_to, outer)
        self.intake = Intake(config, self._start_course, self._send)
        self.desk = Desk(self.intake, announcer, config.station, self._send)
        self._alarms = AlarmEngine(STATION, config.alarms)
        self._started_at = self._checked_at = self._stored_at = time.monotonic()
        self._poller = zmq.Poller()
        for socket in (outer, inner):
            self._poller.register(socket, zmq.POLLIN)

    @property
    def settled(self) -> bool:
        """Whether every bed is either analyzed to its end or known to be lost."""
        return all(bed.settled for bed in self.intake.beds.values())

    def turn(self) -> None:
        """Wait briefly for messages and handle them. Neither side can crowd out the other."""
        ready = dict(self._poller.poll(50))
        now = time.monotonic()
        events: list[Alert | Finding] = []
        if self._inner in ready:
            for identity, raw in waiting_messages(self._inner, 500):
                events += self._take_from_worker(identity, wire.unpack(raw), now)
            self._announcer.announce(events)
        if self._outer in ready:
            for peer, *parts in waiting_messages(self._outer, 200):
                self._take_from_outside(peer, parts, now)
        if now - self._checked_at >= _CHECK_EVERY_S:
            self._checked_at = now
            self._check(now)
        self.desk.push_alerts(now)

    def close(self) -> None:
        """Give the journal what unfinished beds still hold."""
        if self.desk.dropped:
            counts = ", ".join(f"{count} {why}" for why, count in self.desk.dropped.items())
            _log.warning("frames dropped: %s", counts)
        for bed in self.intake.beds.values():
            bed.course.recorder.close(bed.course.fast.t)

    def _start_course(self, stream: StreamInfo, origin: str) -> Course:
        fast, slow = (
            min((each for each in self._workers if each.lane == lane), key=lambda each: each.load)
            for lane in ("fast", "slow")
        )
        recorder = Recorder(self._journal, stream, origin, self._config.station)
        return Course(stream, recorder, fast, slow)

    def _take_from_outside(self, peer: bytes, parts: list[bytes], now: float) -> None:
        try:
            if len(parts) != 1:
                raise FrameError("malformed", "a message must have one part")
            frame = frames.decode(parts[0], INCOMING)
            if isinstance(frame, Hello | SampleFrame | End):
                self.intake.take(frame, peer, now)
            else:
                self.desk.take(frame, peer, now)
        except FrameError as error:
            self.desk.dropped[error.reason] = self.desk.dropped.get(error.reason, 0) + 1
            why = {"reason": error.reason, "detail": str(error)}
            self._send(peer, frames.encode("dropped", bed=error.bed, **why))

    def _take_from_worker(
        self, identity: bytes, message: Message, now: float
    ) -> list[Alert | Finding]:
        worker = next((each for each in self._workers if each.identity == identity), None)
        if worker is None:
            return []
        worker.heard(message, now)
        if message["type"] == "ready":
            for each in self.intake.beds.values():
                for _, feed in each.feeds():
                    if feed.worker is worker:
                        feed.open()
        if message.get("key") not in worker.jobs:
            return []
        bed = self.intake.beds[worker.jobs[message["key"]]]
        course, feed = next(pair for pair in bed.feeds() if pair[1].key == message["key"])
        if message["type"] == "failed":
            feed.fail(message["reason"])
        elif message["type"] == "detail":
            bed.detail |= message["detail"]
            bed.detail_revision = next(revisions)
        else:
            events = bed.take(course, feed, message)
            self.intake.release(bed)
            return events
        return []

    def _check(self, now: float) -> None:
        for worker in self._workers:
            worker.check(now)
        self._wait_for_compiler()
        alerts = [alert for bed in self.intake.beds.values() for alert in bed.check(now)]
        self._announcer.announce([*alerts, *self._check_station(now)])
        if now - self._stored_at >= _STORE_EVERY_S:
            self._stored_at = now
            for bed in self.intake.beds.values():
                bed.course.recorder.flush()
            self._journal.commit()
            for bed in self.intake.beds.values():
                self.intake.release(bed)
                for _, feed in bed.feeds():
                    if feed.key < 0:
                        feed.open()

    def _check_station(self, now: float) -> list[Alert]:
        t = round(now - self._started_at, 3)
        conditions = list(self.desk.conditions(now, t))
        if self._journal.error:
            summary = f"The journal cannot be written: {self._journal.error}"
            conditions.append(Condition(Kind.JOURNAL_FAILED, t, summary))
        alerts = self._alarms.step(t, conditions)
        for alert in alerts:
            self._journal.add_event(alert)
        return alerts

    def _wait_for_compiler(self) -> None:
        """Say that numba compiles, and hold replays meanwhile, so that no alarm comes late."""
        busy = [w for w in self._workers if w.compiling or (w.has_compiled and not w.ready)]
        self.desk.notice = _COMPILING if busy else ""
        if any(worker.lane == "fast" and not worker.ready for worker in busy):
            for bed in self.intake.beds.values():
                self.intake.control(bed, "hold", _HOLD_S)
