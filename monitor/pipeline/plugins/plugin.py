"""What a plug-in is, and what it is given."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from monitor.events import Beat


@dataclass(frozen=True, slots=True)
class Window:
    """The latest seconds of one bed."""

    mv: NDArray[np.float32]
    """A row for each instant and a column for each lead; NaN where a sample is missing."""
    fs: float
    leads: tuple[str, ...]
    t: float
    """The signal time at which `mv` ends."""
    beats: tuple[Beat, ...]
    """The beats within the window that the monitor knows of by now."""
    bed: str = "bed"

    @property
    def start_s(self) -> float:
        """The signal time of `mv[0]`."""
        return self.t - len(self.mv) / self.fs


class Plugin:
    """A user's own analyzer. Each bed gets an instance, which is made with no arguments."""

    name: ClassVar[str]
    """The `analyzer` of its findings."""
    window_s: ClassVar[float] = 10.0
    every_s: ClassVar[float] = 10.0
    alerts: ClassVar[Mapping[str, str | Mapping[str, Any]]] = {}
    """Its kinds of alert, each with a priority, or with the keys of an `[alarms.KIND]` table."""
    timeout_s: ClassVar[float | None] = None
    """How long `analyze` may take. The default is `every_s`, within 2 to 10 s."""

    def analyze(self, window: Window) -> Mapping[str, Any] | None:
        """The values of a finding. A kind that is true among them holds until the next window."""
        raise NotImplementedError
