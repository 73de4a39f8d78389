"""What an analyzer is. To add one, subclass `Analyzer` and list it in `monitor.pipeline.lane`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import ClassVar

from monitor.analyzers.tick import Tick
from monitor.config.profile import Config
from monitor.events import Condition, Finding, Values, plain
from replay.stream import StreamInfo

Results = Iterable[Condition | Finding]


class Analyzer(ABC):
    """Follows one bed, in bounded memory."""

    name: ClassVar[str]
    needs_samples: ClassVar[bool] = True
    """False if it also runs on beat times alone."""
    prompt: ClassVar[bool] = False
    """False: it gets whole seconds, and its conditions hold until the next.

    True: it gets a second in parts whenever some analyzer's `due_s` falls inside it.
    """
    due_s: float = math.inf
    """Set by a prompt analyzer in `step`: the earliest time at which it may have a new alarm."""

    def __init__(self, stream: StreamInfo, config: Config) -> None:
        self.stream = stream

    @abstractmethod
    def step(self, tick: Tick) -> Results:
        """Give each condition in every tick for which it holds, and any findings."""

    def may_soon_alert(self) -> bool:
        """Whether a slow worker that is behind should take this bed first. It changes no result."""
        return False

    def status(self) -> Values:
        """A few current values for the dashboard; `fill` is how full the window is, 0 to 1."""
        return {}

    def detail(self) -> Values:
        """Curves and images, asked for only while someone looks. It must change no result."""
        return {}

    def finding(self, tick: Tick, values: Values) -> Finding:
        """A finding of this analyzer, made now."""
        return Finding(self.stream.bed, self.name, tick.t, plain(values))
