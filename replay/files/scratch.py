"""Room on the disk for what is unpacked or decoded from a file."""

import shutil
import tempfile
import weakref
from pathlib import Path

from replay.errors import InputError

_MAX_RATIO = 100
_ALWAYS_BYTES = 1 << 26
_NEVER_BYTES = 1 << 33


class Scratch:
    """A folder that only the user can read, and that is removed with the last reference to it."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="ecgmon-input-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


def check_expansion(path: Path, size: int) -> None:
    """Refuse a file that would grow to this many bytes, as no recording does."""
    limit = min(max(_MAX_RATIO * path.stat().st_size, _ALWAYS_BYTES), _NEVER_BYTES)
    if size > limit:
        raise InputError(f"it unpacks to more than the limit of {limit >> 20} MB for its size")
