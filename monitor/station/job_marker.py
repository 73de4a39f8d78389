"""A file in which a worker notes the job that it is busy with, for the hub to read if it dies."""

import mmap
import struct
from pathlib import Path

IDLE = -1
_KEY = struct.Struct("<q")


class JobMarker:
    """The worker's end. The file is mapped, so a note costs no system call."""

    def __init__(self, path: Path) -> None:
        with path.open("r+b") as file:
            self._mapped = mmap.mmap(file.fileno(), _KEY.size)

    def note(self, key: int) -> None:
        """Note a job's key, or `IDLE`."""
        _KEY.pack_into(self._mapped, 0, key)


def take_mark(path: Path) -> int:
    """What the last worker noted, if there was one. The file is left ready for the next."""
    path.touch()
    with path.open("r+b") as file:  # Windows does not truncate a file that is still mapped.
        noted = file.read(_KEY.size)
        file.seek(0)
        file.write(_KEY.pack(IDLE))
    return int(_KEY.unpack(noted)[0]) if noted else IDLE
