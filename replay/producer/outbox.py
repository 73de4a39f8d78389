"""The samples of one source, from when they are read until the station has acknowledged them."""

import threading
from collections import deque
from collections.abc import Iterator

import numpy as np

from replay.stream import Samples, Source

LIVE_BUFFER_S = 300
"""What a device can ride out of a lost link. A record or a pipe just waits."""


class Outbox:
    """Reads in a thread of its own, so that a slow disk or device holds up no other bed."""

    def __init__(
        self, source: Source, loop: bool, seq: int = 0, row: int = 0, gap: int = 0
    ) -> None:
        """Numbers from `seq` on `gap` missing samples, and then the source's from `row` on."""
        self._source = source
        self._loop = loop
        self._blocks: deque[Samples] = deque()
        self._changed = threading.Condition()
        self._wanted = seq + 1
        self._closed = False
        self._live_rows = round(LIVE_BUFFER_S * source.info.fs)
        self.oldest = seq
        """The number of the first sample that is still held."""
        self.total = seq
        self.exhausted = False
        self.error: Exception | None = None
        threading.Thread(target=self._read, args=(row, gap), daemon=True).start()

    def want(self, total: int) -> None:
        """Have a record read up to this sample."""
        if total > max(self.total, self._wanted):
            with self._changed:
                self._wanted = total
                self._changed.notify()

    def rows(self, first: int, most: int) -> tuple[int, Samples]:
        """Up to `most` held rows from `first` on, or from the oldest, and where they start."""
        with self._changed:
            first, stop = max(first, self.oldest), self.total
            for block in reversed(self._blocks):
                stop -= len(block)
                if stop <= first:
                    return first, block[first - stop : first - stop + most]
        raise IndexError(f"sample {first} is not held")

    def release(self, before: int) -> None:
        """Forget the blocks that end before this sample."""
        with self._changed:
            while len(self._blocks) > 1 and self.oldest + len(self._blocks[0]) <= before:
                self.oldest += len(self._blocks.popleft())
            if self._source.live:
                self._changed.notify()

    def close(self) -> None:
        """Stop reading."""
        with self._changed:
            self._closed = True
            self._changed.notify()

    def _read(self, row: int, gap: int) -> None:
        try:
            self._hold(np.full((gap, len(self._source.info.leads)), np.nan, np.float32))
            for block in self._laps():
                if self._closed:
                    return
                self._hold(block[row:])
                row = max(row - len(block), 0)
        except Exception as error:  # Handed to the producer's thread, which reports it.
            self.error = error
        self.exhausted = True

    def _laps(self) -> Iterator[Samples]:
        again = True
        while again:
            again = False
            for block in self._source.blocks():
                again |= self._loop and not self._source.live and len(block) > 0
                yield block

    def _hold(self, block: Samples) -> None:
        if not len(block):
            return
        with self._changed:
            self._blocks.append(block)
            self.total += len(block)
            if self._source.live and self._source.loses_samples:
                self.release(self.total - self._live_rows)
            else:
                self._changed.wait_for(self._has_room)

    def _has_room(self) -> bool:
        if self._source.live:
            return self.total - self.oldest < self._live_rows or len(self._blocks) == 1
        return self._wanted > self.total or self._closed
