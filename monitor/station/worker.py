"""A worker process: one lane of analyzers for each bed that the hub gives it."""

import functools
import gc
import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any

from monitor.config.profile import Config
from monitor.pipeline.lane import FAST, SLOW, Lane
from monitor.pipeline.plugins import PluginLane, load_plugins
from monitor.pipeline.warm_up import warm_up_fast, warm_up_slow
from monitor.signal.jit import on_compile
from monitor.station import messages, wire
from monitor.station.bed_analysis import BedAnalysis, MakeLane
from monitor.station.bed_settings import BedConfigs
from monitor.station.messages import Answer, Failed, Health, Order, WorkerMessage
from monitor.station.processes import lower_priority, take_task
from replay.producer.link import Link, Socket

_log = logging.getLogger(__name__)

_SIGN_OF_LIFE_S = 0.2


class Worker:
    """Follows the hub's orders. It knows no socket, so tests can drive it directly."""

    def __init__(
        self, make_lane: MakeLane, config: Config, send: Callable[[WorkerMessage], None]
    ) -> None:
        self._make_lane, self._send = make_lane, send
        self._configs = BedConfigs(config)
        self._jobs: dict[int, BedAnalysis] = {}
        self._replayed: dict[int, int] = {}
        """How many of a job's inputs are still to be taken without an answer."""

    def obey(self, key: int, order: Order) -> None:
        """Carry out one order about a job. An exception ends that job and no other."""
        try:
            self._obey(key, order)
        except Exception as error:
            _log.error("the analysis of a bed failed and starts anew: %r", error)
            self._obey(key, messages.Close())
            self._send(Answer(key, Failed(repr(error))))

    def _obey(self, key: int, order: Order) -> None:
        if isinstance(order, messages.Open):
            self._jobs[key] = BedAnalysis(order, self._make_lane, self._configs)
            self._replayed[key] = order.replayed
        elif key not in self._jobs:
            return
        elif isinstance(order, messages.Close):
            del self._jobs[key], self._replayed[key]
        elif isinstance(order, messages.AskDetail):
            self._send(Answer(key, self._jobs[key].detail()))
        elif self._replayed[key]:
            self._replayed[key] -= 1
            self._jobs[key].take(order)
        else:
            self._send(Answer(key, self._jobs[key].take(order)))


class _Connection:
    """To the hub, which takes a silent worker for a hung one."""

    def __init__(self, socket: Socket) -> None:
        self.health = Health("starting")
        self._socket = socket
        self._spoke_at = 0.0

    def send(self, message: WorkerMessage) -> None:
        self._socket.send(wire.pack(message))
        self._spoke_at = time.monotonic()

    def keep_alive(self) -> None:
        if time.monotonic() - self._spoke_at >= _SIGN_OF_LIFE_S:
            self.send(self.health)

    def wait_for(self, work: Future[None]) -> None:
        while wait([work], _SIGN_OF_LIFE_S).not_done:
            self.keep_alive()

    def note_compiling(self, compiling: bool) -> None:
        self.send(Health("compiling") if compiling else self.health)


def _prepare(task: dict[str, Any], config: Config) -> MakeLane:
    """Load all that the lane of this process needs."""
    if task["lane"] == "fast":
        warm_up_fast(FAST, config)
        return functools.partial(Lane, FAST)
    lower_priority()  # When the cores are full, lethal alarms come first.
    if task["lane"] == "slow":
        warm_up_slow(SLOW, config)
        return functools.partial(Lane, SLOW)
    plugins = [each for each in load_plugins(task["plugins"]) if each.name == task["plugin"]]
    return functools.partial(PluginLane, plugins)


def main() -> None:
    """Serve the hub until it ends this process."""
    task = take_task()
    config = Config.model_validate(task["config"])
    with Link.from_dict(task["link"]).connect_worker(task["identity"].encode()) as socket:
        hub = _Connection(socket)
        on_compile(hub.note_compiling)
        answers: list[WorkerMessage] = []
        worker = Worker(_prepare(task, config), config, answers.append)
        # A plug-in may be slow, and its lane limits that. Only one that blocks Python is a hang.
        thread = ThreadPoolExecutor(1) if task["lane"] == "plug-in" else None
        gc.freeze()  # Walking numba's many objects would stall every bed now and then.
        hub.health = Health("ready")
        hub.send(hub.health)
        while True:
            if socket.poll(round(1000 * _SIGN_OF_LIFE_S)):
                key, packed = wire.unpack(socket.recv())
                obey = functools.partial(worker.obey, key, wire.unpack(packed, Order))
                if thread:
                    hub.wait_for(thread.submit(obey))
                else:
                    obey()
            while answers:
                hub.send(answers.pop(0))
            hub.keep_alive()


if __name__ == "__main__":
    main()
