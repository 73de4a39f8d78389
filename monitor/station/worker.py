"""A worker process: one lane of analyzers for each bed that the hub gives it."""

import gc
import logging
import os
import time
from collections.abc import Callable

import zmq

from monitor.analyzers.tick import Tick
from monitor.config.profile import Config
from monitor.events import Alert
from monitor.pipeline.lane import FAST, SLOW, Lane
from monitor.pipeline.ticker import Ticker
from monitor.pipeline.warm_up import warm_up_fast, warm_up_slow
from monitor.signal.jit import on_compile
from monitor.station import wire
from monitor.station.processes import take_task
from monitor.station.wire import Message

_log = logging.getLogger(__name__)

_SIGN_OF_LIFE_S = 0.2


class _Job:
    """One bed's lane."""

    def __init__(self, order: Message, is_fast: bool, config: Config) -> None:
        stream = wire.stream_from(order["stream"])
        self._resume_t = order["resume_t"]
        self._is_fast = is_fast
        self.ticker = Ticker(stream)
        self.lane = Lane(FAST if is_fast else SLOW, stream, config)
        self.lane.resume(self._resume_t, map(Alert.from_dict, order["alerts"]))

    def analyze(self, ticks: list[Tick]) -> Message | None:
        events = [event.to_dict() for tick in ticks for event in self.lane.step(tick)]
        new = [tick for tick in ticks if tick.t > self._resume_t or tick.final]
        if not new:
            return None
        last = new[-1]
        status = {each.name: values for each in self.lane.analyzers if (values := each.status())}
        result = {"t": last.t, "final": last.final, "events": events, "status": status}
        if self._is_fast:
            result["beats"] = [beat for tick in new for beat in tick.beats]
            result["ticks"] = [(tick.t, tick.start_s, wire.pack_tick(tick)) for tick in new]
            status["vitals"] = {
                "hr_bpm": last.hr_bpm,
                "quality": last.quality,
                "best_lead": last.best_lead,
            }
        return result


class Worker:
    """Follows the hub's orders. It knows no socket, so tests can drive it directly."""

    def __init__(self, is_fast: bool, config: Config, send: Callable[[Message], None]) -> None:
        self._is_fast = is_fast
        self._config = config
        self._send = send
        self._jobs: dict[int, _Job] = {}

    def obey(self, order: Message) -> None:
        """Carry out one order. An exception ends that bed's job and no other."""
        key = order["key"]
        try:
            if order["type"] == "open":
                self._jobs[key] = _Job(order, self._is_fast, self._config)
            elif key in self._jobs:
                self._work(key, order)
        except Exception as error:
            _log.error("the analysis of a bed failed and starts anew: %r", error)
            self._jobs.pop(key, None)
            self._send({"type": "failed", "key": key, "reason": repr(error)})

    def _work(self, key: int, order: Message) -> None:
        job, ticks = self._jobs[key], []
        match order["type"]:
            case "samples":
                ticks = job.ticker.feed(order["samples"])
            case "finish":
                ticks = [job.ticker.finish()]
            case "ticks":
                ticks = [wire.unpack_tick(raw) for raw in order["ticks"]]
            case "detail":
                detail = {each.name: each.detail() for each in job.lane.analyzers}
                self._send({"type": "detail", "key": key, "detail": detail})
            case "close":
                del self._jobs[key]
        if result := job.analyze(ticks):
            self._send({"type": "result", "key": key, **result})


def main() -> None:
    """Serve the hub until it ends this process."""
    task = take_task()
    config, is_fast = Config.model_validate(task["config"]), task["lane"] == "fast"
    if not is_fast:
        os.nice(5)  # When the cores are full, lethal alarms come first.
    socket = zmq.Context().socket(zmq.DEALER)
    socket.identity = task["identity"].encode()
    socket.sndhwm = socket.rcvhwm = 0  # The producers' credit bounds both queues.
    socket.connect(task["address"])
    spoke_at = 0.0

    def send(message: Message) -> None:
        nonlocal spoke_at
        socket.send(wire.pack(message))
        spoke_at = time.monotonic()

    on_compile(lambda compiling: send({"type": "compiling", "compiling": compiling}))
    if is_fast:
        warm_up_fast(FAST, config)
    else:
        warm_up_slow(SLOW, config)
    gc.freeze()  # Walking numba's many objects would stall every bed now and then.
    worker = Worker(is_fast, config, send)
    send({"type": "ready"})
    while True:
        if socket.poll(round(1000 * _SIGN_OF_LIFE_S)):
            worker.obey(wire.unpack(socket.recv()))
        if time.monotonic() - spoke_at >= _SIGN_OF_LIFE_S:
            send({"type": "alive"})


if __name__ == "__main__":
    main()
