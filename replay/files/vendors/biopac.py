"""The files of BIOPAC's AcqKnowledge."""

import functools
from pathlib import Path
from typing import Any

import bioread

from replay.errors import InputError
from replay.files.contents import Channel, Contents


def read(path: Path) -> Contents:
    """Only the channels that are asked for are decoded."""
    described = bioread.read_headers(path)
    if (
        not described.is_compressed
        and sum(c.data_length for c in described.channels) > path.stat().st_size
    ):
        raise InputError("truncated: it holds fewer samples than it promises")

    def samples(place: int) -> Any:
        return bioread.read(path, [place]).channels[place].data

    channels = [
        Channel(
            each.name, each.units, float(each.samples_per_second), functools.partial(samples, place)
        )
        for place, each in enumerate(described.channels)
    ]
    return Contents(channels, informal=True)
