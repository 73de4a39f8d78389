"""Pacing against an absolute clock, so that errors of sleeping never add up."""

import math


class Pace:
    """Tells how much signal is due. Wall times are passed in; a speed of inf is `max`."""

    def __init__(self, speed: float) -> None:
        self.speed = speed
        self.paused = False
        self._anchor: tuple[float, float] | None = None

    def due_s(self, now: float) -> float:
        """The seconds of signal that should have left by now. The first call starts the clock."""
        if self._anchor is None:
            self._anchor = now, 0.0
        wall_s, signal_s = self._anchor
        if self.paused:
            return signal_s
        return math.inf if math.isinf(self.speed) else signal_s + (now - wall_s) * self.speed

    def go_on_from(self, signal_s: float, now: float) -> None:
        """Count anew from this place in the signal, after a change of speed, a pause or a skip."""
        self._anchor = now, signal_s
