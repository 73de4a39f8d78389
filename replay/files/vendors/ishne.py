"""Badilini, "The ISHNE Holter Standard Output File Format"."""

import struct
from pathlib import Path
from typing import Any

import numpy as np

from replay.errors import InputError
from replay.files.contents import Channel, Contents, Stored
from replay.files.patient import Patient, Sex, age_on
from replay.leads import STANDARD_LEADS
from replay.units import COUNTS

_HEADER_BYTES = 522
_MOST_LEADS = 12
_LEADS = dict(enumerate(("VX", "VY", "VZ", *STANDARD_LEADS, "ECG ES", "ECG AS", "ECG AI"), 2))
_SEXES: dict[int, Sex] = {1: "male", 2: "female"}
_LEAD_FAULT = -32768


def read(path: Path) -> Contents:
    """The samples stay in the file."""
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    promised, _, data_at = struct.unpack_from("<3i", header, 14)
    sex, _, *dates = struct.unpack_from("<8h", header, 128)
    width, *leads = struct.unpack_from("<37h", header, 156)
    (fs,) = struct.unpack_from("<h", header, 272)
    if not 0 < width <= _MOST_LEADS or data_at < _HEADER_BYTES:
        raise ValueError(width)
    length = (path.stat().st_size - data_at) // (2 * width)
    if length < 1:
        raise InputError("the file is truncated: it holds no samples")
    # Writers count the samples of one lead, or of all.
    is_whole = promised <= length or promised == length * width
    warnings = [] if is_whole else [f"truncated; it holds {length} of {promised} samples"]

    def channel(place: int) -> Channel:
        nanovolts = leads[2 * _MOST_LEADS + place]

        def read(first: int, stop: int) -> Any:
            at, count = data_at + 2 * width * first, width * (stop - first)
            counts = np.fromfile(path, "<i2", count, offset=at)[place::width]
            return np.where(
                counts == _LEAD_FAULT, np.nan, counts * (nanovolts / 1e6 if nanovolts > 0 else 1)
            )

        unit = "mV" if nanovolts > 0 else COUNTS
        return Channel(_LEADS.get(leads[place], "ECG"), unit, fs, Stored(length, read))

    born, day = (f"{year:04}{month:02}{day:02}" for day, month, year in (dates[:3], dates[3:]))
    patient = Patient(age_on(day, born), _SEXES.get(sex))
    return Contents(list(map(channel, range(width))), patient, warnings)
