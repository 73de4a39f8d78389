"""Keeps a worker process running, and tells when it is not."""

import itertools
import math
import time

import zmq

from monitor.config.profile import Config
from monitor.station import wire
from monitor.station.processes import Launcher, Process
from monitor.station.wire import Message
from replay.producer.link import Socket, send_to

_START_S = 60.0
_COMPILE_S = 600.0
_MAX_BACK_OFF_S = 10.0
_numbers = itertools.count()


class Supervised:
    """One worker as the hub sees it, through all of its restarts."""

    process: Process
    identity: bytes

    def __init__(self, lane: str, config: Config, launcher: Launcher, socket: Socket) -> None:
        self.lane = lane
        self.ready = False
        self.compiling = False
        self.has_compiled = False
        """Since it was last started."""
        self.fault: str | None = None
        """What is wrong, until it works again."""
        self.failed_starts = 0
        self.load = 0
        """How many beds it was given."""
        self.jobs: dict[int, str] = {}
        """The bed of each job, by its key."""
        self._config = config
        self._launcher = launcher
        self._socket = socket
        self._restart_at = math.inf
        self._start()

    def assign(self, bed: str) -> int:
        """A new key for a job, so that nothing an earlier job still had under way counts."""
        key = next(_numbers)
        self.jobs[key] = bed
        return key

    def send(self, order: Message) -> None:
        """Give an order. One that a worker misses is given again after its restart."""
        if self.ready:
            send_to(self._socket, self.identity, wire.pack(order))

    def heard(self, message: Message, now: float) -> None:
        """Note any message from the worker."""
        self._heard_at = now
        if message["type"] == "compiling":
            self.compiling, self.has_compiled = message["compiling"], True
        elif message["type"] == "ready":
            self.ready, self.failed_starts = True, 0
        if self.ready:
            self.fault = None

    def check(self, now: float) -> None:
        """Replace the process if it has died or hangs."""
        limits, silent_s = self._config.station, now - self._heard_at
        if self._restart_at < math.inf:
            if now >= self._restart_at:
                self._start()
        elif self.process.poll() is not None:
            self._give_up(f"The {self.lane} worker died", now)
        elif self.compiling or not self.ready:
            if silent_s > (_COMPILE_S if self.compiling else _START_S):
                self._give_up(f"The {self.lane} worker does not start", now)
        elif silent_s > limits.worker_restart_s:
            self._give_up(f"The {self.lane} worker hangs", now)
        elif silent_s > limits.worker_silent_s:
            self.fault = f"The {self.lane} worker does not answer"

    def _give_up(self, fault: str, now: float) -> None:
        self.process.kill()
        self.process.wait()
        self.failed_starts += not self.ready
        self.fault, self.ready, self.compiling, self.identity = fault, False, False, b""
        self._restart_at = now + min(self.failed_starts**2, _MAX_BACK_OFF_S)

    def _start(self) -> None:
        self.identity = f"{self.lane}-{next(_numbers)}".encode()
        task = {
            "lane": self.lane,
            "identity": self.identity.decode(),
            "address": self._socket.getsockopt_string(zmq.LAST_ENDPOINT),
            "config": self._config.model_dump(mode="json"),
        }
        self.process = self._launcher.start("monitor.station.worker", self.lane, task)
        self._heard_at, self._restart_at, self.has_compiled = time.monotonic(), math.inf, False
