"""One unbroken stream of a bed, on its way through the workers into the journal."""

import itertools
import math
from dataclasses import replace

from monitor.events import Alert, State
from monitor.journal.recorder import Recorder
from monitor.station.feeds import FastFeed, SlowFeed
from monitor.station.supervision import Supervised
from replay.stream import Samples, StreamInfo

_CREDIT_S = 20
"""How far a producer may run ahead of the fast worker."""
_SLOW_CREDIT_S = 300
_SLOW_LEEWAY_S = 60


class Course:
    """A bed starts a new course when its leads or rate change, or after a long gap."""

    def __init__(
        self, stream: StreamInfo, recorder: Recorder, fast: Supervised, slow: Supervised
    ) -> None:
        self.stream = stream
        self.recorder = recorder
        self.recent = recorder.recent
        self.fast = FastFeed(stream, fast, self.recent)
        self.slow = SlowFeed(stream, slow)
        self.feeds = (self.fast, self.slow)
        for feed in self.feeds:
            feed.open()

    @property
    def received_t(self) -> float:
        """The signal time after the last sample."""
        return self.stream.start_s + self.recent.total / self.stream.fs

    @property
    def finished(self) -> bool:
        """Whether the stream has ended and all of it is analyzed."""
        return self.slow.finished

    @property
    def lag_s(self) -> float:
        """How far the analysis is behind. A worker that starts or compiles says so by itself."""
        behind_s = (self.received_t - self.fast.t, self.fast.t - self.slow.t - _SLOW_LEEWAY_S)
        workers = (feed.worker for feed in self.feeds)
        working = (worker.ready and not worker.compiling for worker in workers)
        return max(itertools.compress(behind_s, working), default=0.0)

    def room(self, real_time: bool) -> int:
        """How many more samples are welcome. In real time the slow worker holds nothing up."""
        until_t = self.fast.t + _CREDIT_S
        if not real_time and not self.slow.worker.fault:
            until_t = min(until_t, self.slow.t + _SLOW_CREDIT_S)
        return math.floor((until_t - self.received_t) * self.stream.fs)

    def add(self, samples: Samples) -> None:
        """Take the next samples."""
        self.recorder.add_samples(samples)
        self.fast.push()

    def end(self) -> None:
        """No more samples will come."""
        self.fast.ending = True
        self.fast.push()

    def retire(self) -> list[Alert]:
        """Make way for the next course. Gives the end of each alert that was still open."""
        for feed in self.feeds:
            feed.close()
        t = self.fast.t
        alerts = [alert for feed in self.feeds for alert in feed.open_alerts.values()]
        return [replace(alert, state=State.CLEARED, t=t, end=t) for alert in alerts]
