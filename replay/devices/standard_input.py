"""Standard input: `-`."""

import contextlib
import os
import queue
import threading

from replay.devices.device import POLL_S
from replay.devices.lines import LineDevice
from replay.errors import InputError
from replay.files.text import LineSplitter, detect_encoding
from replay.options import SourceOptions

_READ_BYTES = 1 << 16
_PATIENCE_S = 2.0


class StandardInput(LineDevice):
    """A program's output, or a whole table piped in. It ends when the pipe is closed."""

    loses_samples = False

    def __init__(self, options: SourceOptions, descriptor: int = 0) -> None:
        if os.isatty(descriptor):
            raise InputError("standard input is a terminal; pipe samples into it")
        # Windows cannot poll a pipe, so a thread waits on it.
        self._pieces: queue.Queue[bytes] = queue.Queue(maxsize=64)
        self._splitter: LineSplitter | None = None
        self._ended = False
        threading.Thread(target=self._pump, args=(descriptor,), daemon=True).start()
        super().__init__("-", "stdin", options, _PATIENCE_S)

    def _pump(self, descriptor: int) -> None:
        with contextlib.suppress(OSError):
            while piece := os.read(descriptor, _READ_BYTES):
                self._pieces.put(piece)
        self._pieces.put(b"")

    def _read_lines(self) -> list[str] | None:
        if self._ended:
            return None
        try:
            data = piece = self._pieces.get(timeout=POLL_S)
        except queue.Empty:
            return []
        while piece and len(data) < _READ_BYTES and not self._pieces.empty():
            data += (piece := self._pieces.get())
        self._ended = not piece
        self._splitter = self._splitter or LineSplitter(detect_encoding(data))
        return self._splitter.feed(data, self._ended)
