"""The hub's side of the viewer protocol."""

import dataclasses
import secrets
from collections import deque
from collections.abc import Callable, Iterator

from monitor.config.station import StationSettings
from monitor.events import Condition, Kind
from monitor.station import requests, wire
from monitor.station.announcer import Announcer
from monitor.station.bed import Bed, revisions
from monitor.station.intake import Intake
from monitor.station.wire import Message
from replay.producer.frames import MAX_REFERENCE_RHYTHMS, VERSION, FrameError

WAVE_S = 30
"""How much of a trace a viewer can get and keeps."""
_MAX_VIEWERS = 32
_MAX_WAVE_BYTES = 2_000_000
_DETAIL_EVERY_S = 0.5
_PUSH_EVERY_S = 0.01
_READING_S = 1.0
_STUCK_S = 10.0
_FORGOTTEN_S = 40.0


@dataclasses.dataclass(slots=True)
class _Visit:
    """A viewer's latest poll."""

    at: float
    events_sent: int


class Desk:
    """Answers viewers. It keeps no queue for them: each poll says what the viewer has."""

    def __init__(
        self,
        intake: Intake,
        announcer: Announcer,
        limits: StationSettings,
        send: Callable[[bytes, bytes], None],
    ) -> None:
        self.notice = ""
        self.dropped: dict[str, int] = {}
        """How many frames were dropped, by reason."""
        self.messages: deque[tuple[int, str]] = deque(maxlen=20)
        self._intake = intake
        self._announcer = announcer
        self._limits = limits
        self._send = send
        self._station = secrets.token_hex(8)
        self._visits: dict[bytes, _Visit] = {}
        self._detail_asked_at: dict[str, float] = {}
        self._paused_until = self._pushed_at = 0.0

    def tell(self, message: str) -> None:
        """Pass a warning on to the viewers."""
        self.messages.append((next(revisions), message))

    def take(self, request: requests.Request, peer: bytes, now: float) -> None:
        """Do what a viewer asks."""
        match request:
            case requests.Poll():
                if peer not in self._visits and len(self._visits) >= _MAX_VIEWERS:
                    raise FrameError("over_limit", f"at most {_MAX_VIEWERS} viewers are served")
                self._visits[peer] = _Visit(now, self._announcer.events_told)
                self._reply(peer, "news", self._news(request, now))
            case requests.Acknowledge():
                for alert_id in request.ids:
                    self._announcer.acknowledge(alert_id, self._signal_time)
            case requests.PauseAlarms():
                self._paused_until = now + self._limits.alarm_pause_s if request.paused else 0.0
            case requests.Mark():
                self._announcer.mark(request.id, request.is_true)
            case requests.AskStrip():
                strip = self._announcer.strip(request.id)
                fields = dataclasses.asdict(strip) if strip else None
                self._reply(peer, "strip", {"id": request.id, "strip": fields})
            case requests.Control():
                for bed in self._intake.beds.values():
                    if request.bed in (None, bed.name):
                        self._intake.control(bed, request.action, request.value)
                        if request.action == "rhythm" and request.value in bed.hello.rhythms:
                            _leave_script(bed, str(request.value))
            case requests.Bye():
                self._visits.pop(peer, None)

    def push_alerts(self, now: float) -> None:
        """Send new alerts ahead of the next poll, which would show them a frame later."""
        told = self._announcer.events_told
        behind = [
            (peer, visit)
            for peer, visit in self._visits.items()
            if visit.events_sent < told and now - visit.at < _READING_S
        ]
        if not behind or now - self._pushed_at < _PUSH_EVERY_S:
            return
        board, self._pushed_at = self._board(), now
        for peer, visit in behind:
            self._reply(peer, "alerts", self._events(visit.events_sent) | board)
            visit.events_sent = told

    def conditions(self, now: float, t: float) -> Iterator[Condition]:
        """A viewer that has stopped reading may be a screen on which nobody sees alarms."""
        for peer, visit in list(self._visits.items()):
            if now - visit.at > _FORGOTTEN_S:
                del self._visits[peer]
            elif now - visit.at > _STUCK_S:
                summary = "A dashboard has stopped reading, and shows no new alarms"
                yield Condition(Kind.ANALYZER_DOWN, t, summary)

    def _reply(self, peer: bytes, reply_type: str, fields: Message) -> None:
        self._send(peer, wire.pack({"v": VERSION, "type": reply_type, **fields}))

    def _signal_time(self, name: str) -> float:
        bed = self._intake.beds.get(name)
        return round(bed.course.received_t, 3) if bed else 0.0

    def _news(self, poll: requests.Poll, now: float) -> Message:
        if poll.station != self._station:
            poll = requests.Poll(type="poll")
        beds, seen = self._intake.beds, poll.revision
        news = {
            **self._events(poll.events),
            "revision": next(revisions),
            "notice": self.notice,
            "dropped": self.dropped,
            "messages": [text for revision, text in self.messages if revision > seen],
            "pause_left_s": max(self._paused_until - now, 0.0),
            "infos": [_info(bed) for bed in beds.values() if bed.info_revision > seen],
            "states": {b.name: _state(b) for b in beds.values() if b.status_revision > seen},
            "waves": dict(self._waves(poll)),
        }
        if self._announcer.revision > seen:
            news |= self._board()
        if bed := beds.get(poll.detail or ""):
            self._ask_for_detail(bed, now)
            if bed.detail_revision > seen:
                news["detail"] = bed.name, bed.detail, bed.trend.latest()
        return news

    def _events(self, after: int) -> Message:
        return {
            "station": self._station,
            "events_told": self._announcer.events_told,
            "events": [alert.to_dict() for alert in self._announcer.events_after(after)],
        }

    def _board(self) -> Message:
        alarms = self._announcer.board.alarms()
        return {
            "alarms": [
                (alarm.alert.to_dict(), alarm.active, alarm.acknowledged) for alarm in alarms
            ],
            "marks": self._announcer.marks,
        }

    def _waves(self, poll: requests.Poll) -> Iterator[tuple[str, Message]]:
        budget = _MAX_WAVE_BYTES
        for name, count in poll.waves.items():
            bed = self._intake.beds.get(name)
            if bed is None or bed.info_revision > poll.revision or budget <= 0:
                continue
            recent, fs = bed.course.recent, bed.course.stream.fs
            first = min(max(count, recent.total - round(WAVE_S * fs), 0), recent.total)
            wave: Message = {"first": first, "samples": recent.since(first)}
            if not count or bed.status_revision > poll.revision:
                wave["beats"] = [(beat.t, beat.label) for beat in bed.beats]
            budget -= wave["samples"].nbytes
            yield name, wave

    def _ask_for_detail(self, bed: Bed, now: float) -> None:
        if now - self._detail_asked_at.get(bed.name, 0.0) > _DETAIL_EVERY_S:
            self._detail_asked_at[bed.name] = now
            for feed in bed.course.feeds:
                if not feed.worker.fault:
                    feed.order("detail")


def _leave_script(bed: Bed, rhythm: str) -> None:
    """After an instructor's switch, the scenario's end and its later rhythms no longer hold."""
    hello = bed.hello
    now_s = hello.start_s + bed.next_seq / hello.fs
    reference = [*(change for change in hello.reference if change[0] < now_s), (now_s, rhythm)]
    changes = {"reference": reference[-MAX_REFERENCE_RHYTHMS:], "duration_s": None}
    bed.hello = hello.model_copy(update=changes)
    bed.info_revision = bed.status_revision = next(revisions)


def _info(bed: Bed) -> Message:
    hello, course = bed.hello, bed.course
    # A second producer's record starts at another signal time than the one it states.
    shift_s = course.received_t - (hello.start_s + bed.next_seq / hello.fs)
    return {
        "stream": dataclasses.asdict(course.stream),
        "steerable": hello.steerable,
        "end_s": hello.duration_s and hello.start_s + hello.duration_s + shift_s,
        "rhythms": hello.rhythms,
        "reference": [(t + shift_s, rhythm) for t, rhythm in hello.reference],
    }


def _state(bed: Bed) -> Message:
    return {
        "t": bed.course.fast.t,
        "status": bed.status,
        "speed": bed.hello.speed,
        "paused": bed.hello.paused,
        "ended": bed.ended,
        "lost": bed.lost,
    }
