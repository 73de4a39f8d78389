"""The way of every alert: first into the journal, then onto the screens."""

import itertools
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace

from monitor.alarms.board import Board
from monitor.config.profile import Config
from monitor.events import Alert, Finding, State
from monitor.journal.reader import JournalReader
from monitor.journal.strip import Strip
from monitor.journal.writer import JournalWriter
from monitor.station.bed import revisions
from replay.errors import InputError

HISTORY_EVENTS = 5000

Listener = Callable[[Alert | Finding], None]


class Announcer:
    """Keeps the alarm board, and the latest alert events for viewers to fetch."""

    def __init__(self, journal: JournalWriter, config: Config, listener: Listener | None) -> None:
        self.journal = journal
        self.board = Board(config.alarms)
        self.marks: dict[str, bool] = {}
        self.revision = next(revisions)
        """Of the board and the marks."""
        self.events_told = 0
        self._listener = listener
        self._history: deque[Alert] = deque(maxlen=HISTORY_EVENTS)
        self._earlier_run_of: dict[str, int] = {}

    def restore(self, command: str) -> None:
        """Bring back the high alarms that earlier runs of a command left unacknowledged."""
        with JournalReader(self.journal.path) as reader:
            for entry in reader.unacknowledged_high_alarms(command):
                if isinstance(entry.event, Alert):
                    self.board.restore(entry.event)
                    self._earlier_run_of[entry.event.id] = entry.run
                    self._remember(entry.event)

    def announce(self, events: Iterable[Alert | Finding]) -> None:
        """Show events that wait in the journal, after trying to store them."""
        committed = False
        for event in events:
            if isinstance(event, Alert):
                if not committed:
                    self.journal.commit_events()
                    committed = True
                if event.state is not State.ACKNOWLEDGED:
                    self.board.show(event)
                self._remember(event)
            if self._listener:
                self._listener(event)

    def acknowledge(self, alert_id: str, now_t: Callable[[str], float]) -> None:
        """Acknowledge an alarm; `now_t` gives a bed's signal time."""
        events = [
            replace(alert, state=State.ACKNOWLEDGED, t=max(alert.t, now_t(alert.bed)))
            for alert in self.board.acknowledge(alert_id)
        ]
        for event in events:
            self.journal.add_event(event)
        self.announce(events)

    def mark(self, alert_id: str, is_true: bool | None) -> None:
        """Store a user's judgement of an alert."""
        if any(alert.id == alert_id for alert in self._history):
            self.journal.mark(self._run_of(alert_id), alert_id, is_true)
            self.journal.commit()
            self.marks.pop(alert_id, None)
            if is_true is not None:
                self.marks[alert_id] = is_true
            self.revision = next(revisions)

    def strip(self, alert_id: str) -> Strip | None:
        """The stored ECG around an alert."""
        try:
            with JournalReader(self.journal.path) as reader:
                return reader.strip(self._run_of(alert_id), alert_id)
        except InputError:
            return None

    def events_after(self, count: int) -> list[Alert]:
        """The alert events that a viewer lacks which has had the first `count`."""
        newest_first = itertools.islice(reversed(self._history), max(self.events_told - count, 0))
        return list(newest_first)[::-1]

    def _run_of(self, alert_id: str) -> int:
        return self._earlier_run_of.get(alert_id, self.journal.run)

    def _remember(self, alert: Alert) -> None:
        self._history.append(alert)
        self.events_told += 1
        self.revision = next(revisions)
