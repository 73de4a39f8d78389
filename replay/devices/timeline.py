"""Finds the samples that a device lost, from the time stamps of those that came."""

from collections.abc import Iterator

import numpy as np

from replay.files.scale import Raw

_JITTER_S = 0.05
_SETTLE_S = 0.5
"""How long late samples get to catch up before they count as following a loss."""
_MEMORY_S = 1.0


class Timeline:
    """Follows the lag: how far each stamp lies behind the count of samples.

    Stamps that a host gives on arrival jump at each stall, and then the lag falls back, as the
    samples that waited come in a burst. After a loss it stays up.
    """

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._count = 0
        self._lags_s = np.zeros(0)
        """Of the latest samples that were passed on."""
        self._held: Raw | None = None
        self._held_s = np.zeros(0)

    def add(self, raw: Raw, stamps_s: Raw) -> Iterator[tuple[float, Raw]]:
        """Runs of samples, each with the seconds lost before it. A run in doubt is held back."""
        self._held = raw if self._held is None else np.concatenate([self._held, raw])
        self._held_s = np.concatenate([self._held_s, stamps_s])
        yield from self._release(patient=True)

    def flush(self) -> Iterator[tuple[float, Raw]]:
        """Decide on what is held, as no more is coming."""
        yield from self._release(patient=False)

    def _release(self, patient: bool) -> Iterator[tuple[float, Raw]]:
        while self._held is not None and len(self._held):
            stamps_s = self._held_s
            lags_s = stamps_s - (self._count + np.arange(len(stamps_s))) / self._fs
            before_s = self._lags_s if len(self._lags_s) else lags_s[:1]
            jumps = np.diff(lags_s, prepend=before_s[-1]) > _JITTER_S
            lost_s = 0.0
            if jumps[0]:
                settling = np.maximum.accumulate(stamps_s) < stamps_s[0] + _SETTLE_S
                lost_s = float(lags_s[settling].min(initial=lags_s[0]) - before_s.min())
                if lost_s <= _JITTER_S:
                    lost_s = 0.0
                elif patient and settling.all():
                    return
            count = 1 + int(np.argmax(np.append(jumps[1:], True)))
            kept_s = lags_s[:count] if lost_s else np.concatenate([self._lags_s, lags_s[:count]])
            self._lags_s = kept_s[-round(_MEMORY_S * self._fs) :]
            self._count += count
            run, self._held, self._held_s = self._held[:count], self._held[count:], stamps_s[count:]
            yield lost_s, run
