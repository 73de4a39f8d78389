"""AliveCor's ATC files: blocks that each have a name, a length, data and a checksum."""

import struct
from pathlib import Path

import numpy as np

from replay.errors import InputError
from replay.files.contents import Channel, Contents
from replay.files.text import read_whole
from replay.leads import STANDARD_LEADS

_HEADER_BYTES = 12
_MAX_BLOCKS = 1000
_LEADS = {b"ecg%c" % mark: lead for mark, lead in zip(b" 23456789abc", STANDARD_LEADS, strict=True)}
_SIGNED_16_BITS = 1


def read(path: Path) -> Contents:
    """Blocks of other kinds, such as average beats, are skipped."""
    content, at = read_whole(path), _HEADER_BYTES
    blocks: dict[bytes, bytes] = {}
    warnings = []
    for _ in range(_MAX_BLOCKS):
        if at + 8 > len(content):
            break
        name, size = struct.unpack_from("<4sI", content, at)
        end = at + 8 + size
        if name in _LEADS or name == b"fmt ":
            if end + 4 > len(content):
                raise InputError("truncated: a block is shorter than it promises")
            blocks[name] = content[at + 8 : end]
            total = int(np.frombuffer(content, np.uint8, end - at, at).sum())
            if total % 2**32 != int.from_bytes(content[end : end + 4], "little"):
                warnings = ["a checksum is wrong, so its samples may be damaged"]
        at = end + 4
    coding, fs, nanovolts = struct.unpack_from("<BHH", blocks[b"fmt "])
    if coding != _SIGNED_16_BITS or not nanovolts:
        raise ValueError(coding)
    channels = [
        Channel(lead, "mV", fs, np.frombuffer(blocks[name], "<i2") * (nanovolts / 1e6))
        for name, lead in _LEADS.items()
        if blocks.get(name)
    ]
    return Contents(channels, warnings=warnings)
