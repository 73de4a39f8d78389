"""Reads text in whatever encoding and line ends it was saved with."""

import codecs
import io
import re
from collections.abc import Generator
from pathlib import Path

from replay.errors import InputError

MAX_LINE_LENGTH = 65_536
MAX_WHOLE_BYTES = 1 << 26
_READ_BYTES = 1 << 18
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def detect_encoding(start: bytes) -> str:
    """The encoding of a text that starts with these bytes."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # Digits in UTF-16 have a zero in every other byte.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if len(start) >= 8 and max(even, odd) > 0.45 * len(start) and not min(even, odd):
        return "utf-16-le" if odd else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def is_text(start: bytes) -> bool:
    """Whether a file that starts with these bytes is text."""
    is_wide = detect_encoding(start) not in ("utf-8", "cp1252")
    return is_wide or len(_CONTROL_BYTES.findall(start)) <= len(start) / 50


def decode(content: bytes) -> str:
    """All of a text, or its start."""
    return content.decode(detect_encoding(content), "replace").lstrip("\ufeff")


def read_whole(path: Path) -> bytes:
    """All of a file whose format cannot be read in pieces."""
    if path.stat().st_size > MAX_WHOLE_BYTES:
        raise InputError(f"larger than the limit of {MAX_WHOLE_BYTES >> 20} MB for its format")
    return path.read_bytes()


class LineSplitter:
    """Turns bytes, cut anywhere, into whole lines."""

    def __init__(self, encoding: str) -> None:
        decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
        self._decoder = io.IncrementalNewlineDecoder(decoder, translate=True)
        self._unfinished = ""

    def feed(self, data: bytes, final: bool = False) -> list[str]:
        """The lines that these bytes complete."""
        text = self._unfinished + self._decoder.decode(data, final).replace("\ufeff", "")
        lines = text.split("\n")
        if len(text) > MAX_LINE_LENGTH and max(map(len, lines)) > MAX_LINE_LENGTH:
            self._unfinished = ""
            raise InputError(
                f"a line is longer than the limit of {MAX_LINE_LENGTH} characters; "
                "each sample needs a row of its own"
            )
        self._unfinished = "" if final and lines[-1] else lines.pop()
        return lines


def read_lines(path: Path) -> Generator[list[str], None, None]:
    """The lines of a file, some thousands at a time."""
    with path.open("rb") as file:
        data = file.read(_READ_BYTES)
        encoding = detect_encoding(data)
        if not is_text(data):
            raise InputError("in no format that is read, and no WFDB header (.hea) lies beside it")
        splitter = LineSplitter(encoding)
        while data:
            yield splitter.feed(data)
            data = file.read(_READ_BYTES)
        yield splitter.feed(b"", final=True)
