"""The life of a station: starts every process, turns the hub, and stops them all."""

import contextlib
import dataclasses
import gc
import logging
import select
import signal
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path

import zmq

from monitor.config.profile import Config
from monitor.journal.writer import JournalWriter, start_run
from monitor.station.announcer import Announcer
from monitor.station.hub import Hub
from monitor.station.processes import Launcher, Process, stop
from monitor.station.screens import Dashboard, Lines
from monitor.station.supervision import Supervised
from replay.errors import BAD_INPUT
from replay.producer.link import Link, Socket
from replay.producer.playlist import Playlist

_log = logging.getLogger(__name__)

_FAILED = 1
_JOURNAL_PATIENCE_S = 0.2
_MAX_FAILED_STARTS = 3
_MAX_FOLDER_LENGTH = 70
"""The path of a local socket may have about 100 bytes."""


@dataclasses.dataclass(frozen=True, slots=True)
class Plan:
    """What kind of station to run."""

    command: str
    config: Config
    journal: Path
    style: str | None
    """How to print events; None for a dashboard."""
    playlist: Playlist | None = None
    """Inputs for a producer of the station's own."""
    link: Link | None = None
    """Where others can connect; None for a private socket."""


def run_station(plan: Plan) -> int:
    """Monitor until the user stops it or, without a dashboard, the playlist ends.

    Gives the exit code.
    """
    with contextlib.ExitStack() as stack:
        station = _Station(plan, stack)
        exit_code = station.run()
    return exit_code or (_FAILED if station.lost_output else 0)


class _Station:
    """Everything that is started here is stopped by `stack`, in reverse order."""

    def __init__(self, plan: Plan, stack: contextlib.ExitStack) -> None:
        self._lost_rows = 0
        self._plan, self._stack = plan, stack
        self._interrupted = stack.enter_context(_catching_signals())
        parent = None if len(tempfile.gettempdir()) < _MAX_FOLDER_LENGTH else "/tmp"
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory("", "ecgmon-", parent)))
        self._outer = stack.enter_context((plan.link or Link(f"ipc://{folder}/hub")).listen())
        self._inner = stack.enter_context(_workers_socket(folder))
        address = self._outer.getsockopt_string(zmq.LAST_ENDPOINT)

        messages = None if plan.style else folder / "messages"
        launcher = Launcher(folder, stack.enter_context(messages.open("ab")) if messages else None)
        self._feeder = self._start_feeder(launcher, address, messages)
        self._dashboard = Dashboard(launcher, address, messages) if messages else None
        if self._dashboard:
            stack.callback(self._dashboard.finish)
        self._lines = Lines(plan.style) if plan.style else None
        self._workers: list[Supervised] = []
        stack.callback(lambda: stop(worker.process for worker in self._workers))
        limits = plan.config.station
        for lane in ["fast"] * limits.fast_workers + ["slow"] * limits.slow_workers:
            self._workers.append(Supervised(lane, plan.config, launcher, self._inner))

    def run(self) -> int:
        if self._feeder and not self._inputs_opened(self._feeder):
            return 0 if self._interrupted.is_set() else BAD_INPUT
        hub, notice = self._start_hub(), ""
        gc.freeze()  # Walking all that was imported would hold up alerts for 0.1 s at a time.
        while not self._interrupted.is_set() and not self._audience_has_left():
            hub.turn()
            if self._dashboard:
                for message in self._dashboard.new_messages():
                    hub.desk.tell(message)
                continue
            if hub.desk.notice and not notice:
                notice = hub.desk.notice
                _log.warning("%s", notice)
            if self._feeder and self._feeder.poll() is not None and hub.settled:
                break
            if self._feeder and any(w.failed_starts >= _MAX_FAILED_STARTS for w in self._workers):
                _log.error("a worker does not start")
                return _FAILED
        if self._dashboard and self._dashboard.crashed:
            return _FAILED
        feeder_code = self._feeder.poll() if self._feeder else None
        return {None: 0, 0: 0, BAD_INPUT: BAD_INPUT}.get(feeder_code, _FAILED)

    def _audience_has_left(self) -> bool:
        """A replay ends with its dashboard, or with the reader of its pipe. A ward goes on."""
        if self._dashboard:
            return self._dashboard.closed
        return bool(self._feeder and self._lines and isinstance(self._lines.error, BrokenPipeError))

    @property
    def lost_output(self) -> bool:
        error = self._lines.error if self._lines else None
        return self._lost_rows > 0 or not isinstance(error, BrokenPipeError | None)

    def _start_feeder(
        self, launcher: Launcher, address: str, messages: Path | None
    ) -> Process | None:
        if self._plan.playlist is None:
            return None
        task = {
            "playlist": dataclasses.asdict(self._plan.playlist),
            "address": address,
            "stderr": messages and str(messages),
        }
        options = {"stdin": None, "stdout": subprocess.PIPE, "stderr": None}
        # In a session of its own, it is not stopped for reading samples from the terminal.
        options |= {"process_group": None, "start_new_session": True}
        feeder = launcher.start("monitor.station.feeder", "producer", task, **options)
        self._stack.enter_context(feeder)
        self._stack.callback(stop, [feeder])
        return feeder

    def _inputs_opened(self, feeder: Process) -> bool:
        while feeder.stdout and not self._interrupted.is_set():
            if select.select([feeder.stdout], [], [], 0.1)[0]:
                return bool(feeder.stdout.readline())
        return False

    def _start_hub(self) -> Hub:
        plan = self._plan
        run = start_run(plan.journal, plan.command, plan.config)
        journal = JournalWriter(plan.journal, run, _JOURNAL_PATIENCE_S)
        if self._lines:
            self._lines.start()
            self._stack.callback(self._lines.finish, self._interrupted)
        self._stack.callback(self._close_journal, journal)
        announcer = Announcer(journal, plan.config, self._lines.show if self._lines else None)
        if plan.link:
            announcer.restore(plan.command)
            address = self._outer.getsockopt_string(zmq.LAST_ENDPOINT)
            _log.warning("listening on %s, logging to %s", address, plan.journal)
        hub = Hub(plan.config, self._outer, self._inner, self._workers, announcer)
        self._stack.callback(hub.close)
        return hub

    def _close_journal(self, journal: JournalWriter) -> None:
        journal.close()
        self._lost_rows = journal.rows_lost
        if journal.rows_lost:
            reason = journal.error or "it failed for too long"
            _log.error("%s lacks %d rows: %s", journal.path, journal.rows_lost, reason)


@contextlib.contextmanager
def _workers_socket(folder: Path) -> Iterator[Socket]:
    with zmq.Context() as context, context.socket(zmq.ROUTER) as socket:
        socket.linger = socket.sndhwm = socket.rcvhwm = 0  # The producers' credit is the bound.
        socket.bind(f"ipc://{folder}/workers")
        yield socket


@contextlib.contextmanager
def _catching_signals() -> Iterator[threading.Event]:
    interrupted = threading.Event()
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # As under nohup.
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, lambda *_: interrupted.set()) for number in numbers}
    try:
        yield interrupted
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
