"""A viewer's copy of the station's state, and its way to act on the station."""

import contextlib
import math
import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from monitor.alarms.board import Alarm
from monitor.events import Alert, Beat, Values
from monitor.journal.strip import Strip
from monitor.signal.arrays import Floats32
from monitor.signal.ring import RingBuffer
from monitor.station import wire
from monitor.station.announcer import HISTORY_EVENTS
from monitor.station.bed import TREND_COLUMNS
from monitor.station.desk import WAVE_S
from monitor.station.wire import Message
from replay.producer import frames
from replay.producer.link import Link, Socket, try_send, waiting_messages
from replay.stream import StreamInfo

_ASK_AGAIN_S = 1.0
_STALE_S = 2.0


@dataclass(slots=True, eq=False)
class BedView:
    """One bed. Samples and beats arrive only while the viewer follows it."""

    stream: StreamInfo
    steerable: bool = False
    """Whether it is a replay or a simulation, which can be paused, sped up and skipped."""
    end_s: float | None = None
    rhythms: list[str] = field(default_factory=list)
    """What an instructor can switch to."""
    reference: list[tuple[float, str]] = field(default_factory=list)
    """The record's own rhythm changes."""
    t: float = 0.0
    """How far the analysis has come."""
    status: dict[str, Values] = field(default_factory=dict)
    """By analyzer, and under `vitals`: `hr_bpm`, `quality` and `best_lead`."""
    speed: float = 1.0
    paused: bool = False
    ended: bool = False
    lost: bool = False
    beats: list[Beat] = field(default_factory=list)
    detail: dict[str, Values] = field(default_factory=dict)
    trend: dict[str, Floats32] = field(default_factory=dict)
    """By `TREND_COLUMNS`; like `detail`, only for the bed that is open."""
    samples: RingBuffer = field(init=False)
    """Row number `n` lies at `stream.start_s + n / stream.fs`."""

    def __post_init__(self) -> None:
        self.samples = RingBuffer(math.ceil(WAVE_S * self.stream.fs), len(self.stream.leads))

    @property
    def name(self) -> str:
        """What the bed is called."""
        return self.stream.bed

    @property
    def wave_t(self) -> float:
        """The signal time after the last sample."""
        return self.stream.start_s + self.samples.total / self.stream.fs


class Viewer:
    """Call `update` at the frame rate, and read the attributes."""

    def __init__(self, socket: Socket) -> None:
        self.beds: dict[str, BedView] = {}
        self.alarms: list[Alarm] = []
        """The gravest first."""
        self.history: deque[Alert] = deque(maxlen=HISTORY_EVENTS)
        self.marks: dict[str, bool] = {}
        self.strip: tuple[str, Strip | None] | None = None
        """The answer to the last `ask_for_strip`, with the alert's id."""
        self.notice = ""
        self.messages: deque[str] = deque(maxlen=20)
        """Warnings that are yet to be shown."""
        self.dropped: dict[str, int] = {}
        self.pause_left_s = 0.0
        self.connected = False
        """Whether a station has ever answered."""
        self._socket = socket
        self._cursor: Message = {"station": ""}
        self._followed: list[str] = []
        self._detail: str | None = None
        self._asked_at = -math.inf
        self._heard_at = time.monotonic()

    @property
    def stale_s(self) -> float:
        """For how long the station has been silent, or 0 if all is current."""
        silent_s = time.monotonic() - self._heard_at
        return silent_s if silent_s > _STALE_S else 0.0

    def follow(self, beds: Iterable[str], detail: str | None = None) -> None:
        """Choose the beds whose traces are wanted, and the one whose analysis views are."""
        self._followed, self._detail = list(beds)[:256], detail

    def update(self, wait_s: float = 0.0) -> list[Alert]:
        """Take in what has arrived, and ask for more. Gives the new alert events."""
        self._ask()
        if wait_s:
            self._socket.poll(round(1000 * wait_s))
        events: list[Alert] = []
        for raw, *_ in waiting_messages(self._socket, 100):
            reply = wire.unpack(raw)
            if reply["type"] == "news":
                events += self._take_news(reply)
            elif reply["type"] == "alerts" and self._follows_on(reply):
                events += self._take_alerts(reply)
            elif reply["type"] == "strip":
                strip = reply["strip"]
                strip = strip and Strip(**{**strip, "leads": tuple(strip["leads"])})
                self.strip = reply["id"], strip
            elif reply["type"] == "dropped":
                self.messages.append(f"The station refused a request: {reply['detail']}")
        self._ask()
        return events

    def acknowledge(self, alarms: Iterable[Alarm]) -> None:
        """Acknowledge these alarms."""
        self._request("acknowledge", ids=[alarm.alert.id for alarm in alarms])

    def pause_alarms(self, paused: bool) -> None:
        """Start or end the alarm pause on all screens. Alerts are raised and logged as ever."""
        self._request("pause_alarms", paused=paused)

    def mark(self, alert_id: str, is_true: bool | None) -> None:
        """Judge an alert; None takes the judgement back."""
        self._request("mark", id=alert_id, is_true=is_true)

    def ask_for_strip(self, alert_id: str) -> None:
        """Have `strip` set to this alert's ECG."""
        self._request("strip", id=alert_id)

    def control(
        self, bed: str | None, action: frames.Action, value: float | str | None = None
    ) -> None:
        """Steer one bed, or all. `speed` takes a factor or inf, `skip` seconds, `rhythm` a name."""
        self._request("control", bed=bed, action=action, value=value)

    def _request(self, request_type: str, **fields: object) -> None:
        if not try_send(self._socket, frames.encode(request_type, **fields)):
            self.messages.append("The station cannot be reached, so that had no effect")

    def _ask(self) -> None:
        now = time.monotonic()
        if now - self._asked_at < _ASK_AGAIN_S:
            return
        followed = (name for name in self._followed if name in self.beds)
        waves = {name: self.beds[name].samples.total for name in followed}
        poll = frames.encode("poll", **self._cursor, waves=waves, detail=self._detail)
        if try_send(self._socket, poll):
            self._asked_at = now

    def _take_news(self, news: Message) -> list[Alert]:
        if news["station"] != self._cursor["station"]:
            self.beds.clear()
            self.history.clear()
            self._cursor = {"station": news["station"], "events": 0}
        self._cursor["revision"] = news["revision"]
        self._asked_at, self._heard_at, self.connected = -math.inf, time.monotonic(), True

        self.messages.extend(news["messages"])
        self.notice, self.dropped = news["notice"], news["dropped"]
        self.pause_left_s = news["pause_left_s"]
        self._take_beds(news)
        return self._take_alerts(news)

    def _follows_on(self, pushed: Message) -> bool:
        """After a lost reply it does not, and the next poll fetches all that is missing."""
        first = pushed["events_told"] - len(pushed["events"])
        return bool(
            pushed["station"] == self._cursor["station"] and first <= self._cursor["events"]
        )

    def _take_alerts(self, news: Message) -> list[Alert]:
        # An event comes twice if it was pushed, or if a poll was repeated.
        unseen = news["events_told"] - self._cursor["events"]
        events = [Alert.from_dict(event) for event in news["events"][-unseen:]] if unseen else []
        self._cursor["events"] = news["events_told"]
        self.history.extend(events)
        if "alarms" in news:
            self.alarms = [Alarm(Alert.from_dict(e), *flags) for e, *flags in news["alarms"]]
            self.marks = news["marks"]
        return events

    def _take_beds(self, news: Message) -> None:
        for info in news["infos"]:
            stream = wire.stream_from(info["stream"])
            self.beds[stream.bed] = BedView(**{**info, "stream": stream})
        for name, state in news["states"].items():
            for attribute, value in state.items():
                setattr(self.beds[name], attribute, value)
        for name, wave in news["waves"].items():
            bed = self.beds[name]
            bed.samples.skip_to(wave["first"])
            bed.samples.extend(wave["samples"][bed.samples.total - wave["first"] :])
            if "beats" in wave:
                bed.beats = [Beat(*fields) for fields in wave["beats"]]
        if "detail" in news:
            name, detail, trend = news["detail"]
            self.beds[name].detail = detail
            self.beds[name].trend = dict(zip(TREND_COLUMNS, np.transpose(trend), strict=True))


@contextlib.contextmanager
def open_viewer(link: Link) -> Iterator[Viewer]:
    """Connect to a station, which need not be running yet."""
    with link.connect() as socket:
        try:
            yield Viewer(socket)
        finally:
            try_send(socket, frames.encode("bye"))
