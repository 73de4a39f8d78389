"""WAV files, as an amplifier on a sound card gives."""

from pathlib import Path
from typing import Any

import soundfile

from replay.errors import InputError
from replay.files.contents import Channel, Contents, Stored
from replay.units import COUNTS

_FULL_SCALE = 1 << 15


def read(path: Path) -> Contents:
    """A sound card has no scale of voltage."""
    try:
        info = soundfile.info(path)
    except soundfile.SoundFileError as error:
        raise ValueError from error

    def channel(place: int) -> Channel:
        def read(first: int, stop: int) -> Any:
            try:
                rows = soundfile.read(path, stop - first, first, always_2d=True)[0]
            except soundfile.SoundFileError as error:
                raise InputError("the file is damaged") from error
            return rows[:, place] * (1 if info.subtype in ("FLOAT", "DOUBLE") else _FULL_SCALE)

        return Channel("", COUNTS, info.samplerate, Stored(info.frames, read))

    return Contents(list(map(channel, range(info.channels))), informal=True)
