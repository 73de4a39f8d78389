"""A text file of samples."""

import contextlib
import itertools
from collections.abc import Iterator
from pathlib import Path

from replay.errors import InputError
from replay.files.recording import Recording, blaming
from replay.files.scale import Raw, measure
from replay.files.tables.layout import detect_layout
from replay.files.tables.rows import RowReader
from replay.files.text import read_lines
from replay.options import SourceOptions, trimmed
from replay.stream import Samples, StreamInfo

START_LINES = 12_000
_START_CHARACTERS = 1 << 22
_MAX_LINES_SCANNED = 1 << 21


def read_start(path: Path) -> list[str]:
    """Enough of a file's first lines to tell its layout, past any lead-off marks."""
    start: list[str] = []
    useful = characters = 0
    with contextlib.closing(read_lines(path)) as batches:
        for line in itertools.islice(itertools.chain.from_iterable(batches), _MAX_LINES_SCANNED):
            start.append(line)
            useful += line.strip().lower() not in ("", "!", "nan")
            characters += len(line)
            if useful >= START_LINES or characters > _START_CHARACTERS:
                break
    if not any(map(str.strip, start)):
        raise InputError("the file is empty")
    return start


class TableFile(Recording):
    """Its length is not known before it has been read."""

    def __init__(self, name: str, path: Path, options: SourceOptions) -> None:
        self._name, self._path = name, path
        self._layout = layout = detect_layout(name, read_start(path), options)
        self._first, self._stop = options.bounds(layout.fs)
        self._scale = layout.scale(measure(self._raw(quiet=True), layout.fs))
        start_s = self._first / layout.fs
        self.info = StreamInfo(path.stem, layout.fs, layout.leads, self._scale.calibrated, start_s)

    def blocks(self) -> Iterator[Samples]:
        with blaming(self._name):
            block = None
            for block in trimmed(self._scaled(), self._first, self._stop):
                yield block
            if block is None:
                raise InputError(f"it has no samples from {self.info.start_s:g} s on")

    def _scaled(self) -> Iterator[Samples]:
        block = None
        for raw in self._raw():
            yield (block := self._scale.apply(raw, block))

    def _raw(self, quiet: bool = False) -> Iterator[Raw]:
        reader = RowReader(self._layout, quiet)
        for lines in read_lines(self._path):
            yield from reader.feed(lines)
        yield from reader.finish()
