"""The patients that the wave network and the rhythm models never see."""

import zlib

from monitor.scoring.folds import patient_of

_PARTS = 5


def part_of(name: str) -> int:
    """Which fifth a record's patient falls in, whatever other records are at hand."""
    return zlib.crc32(patient_of(name).encode()) % _PARTS


def is_held_out(name: str) -> bool:
    """True for the fifth that is kept out of all fitting and tuning."""
    return part_of(name) == 0
