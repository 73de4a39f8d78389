"""The workers of one lane. Unless the profile fixes their number, it grows with the ward."""

import os
from collections.abc import Callable
from typing import Literal

from monitor.station.supervision import Supervised

_BEDS_FOR_A_SECOND_WORKER = 25
"""Early, so that it is ready before it is needed; a small ward is spared its memory."""
_BEDS_PER_WORKER = 150
_STARTING_LOAD = 25
"""A worker that is not ready counts as if it had so many more beds."""


class WorkerPool:
    """A bed stays with the worker that it is given."""

    def __init__(
        self, start: Callable[[], Supervised], count: int | Literal["auto"], most: int = 1
    ) -> None:
        """`most` bounds a `count` of `auto`."""
        self._start = start
        self._most = most if count == "auto" else count
        self.workers = [start() for _ in range(1 if count == "auto" else count)]

    def least_loaded(self) -> Supervised:
        """The worker for another bed."""
        count, beds = len(self.workers), sum(worker.load for worker in self.workers)
        enough_for = _BEDS_FOR_A_SECOND_WORKER if count == 1 else _BEDS_PER_WORKER * count
        if count < self._most and beds >= enough_for:
            self.workers.append(self._start())
        return min(self.workers, key=lambda each: each.load + _STARTING_LOAD * (not each.ready))


def usable_cores() -> int:
    """How many this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
