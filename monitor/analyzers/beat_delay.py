"""When to look for a beat that would raise an alarm."""

from monitor.analyzers.tick import Tick

SOONEST_SHARE = 0.7
"""Of an interval: the next is hardly ever shorter."""
_USUAL_DELAY_S = 0.35


def known_at_s(beat_s: float, tick: Tick) -> float:
    """The time at which a beat at `beat_s` will have been given, unless the detector hesitates."""
    return beat_s + min(tick.t - tick.beats_until, _USUAL_DELAY_S)
