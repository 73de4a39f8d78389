"""SCP-ECG, as EN 1064 specifies it up to version 2."""

import binascii
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from replay.errors import InputError
from replay.files.channels import NoEcgError
from replay.files.contents import Channel, Contents, spliced
from replay.files.patient import Patient, Sex, age_on, find_age
from replay.files.scale import Raw
from replay.files.text import read_whole
from replay.files.vendors.lead_codes import LEADS_BY_CODE
from replay.stream import MAX_LEADS

_POINTERS, _PATIENT, _HUFFMAN, _LEADS, _QRS_PLACES, _REFERENCE_BEAT, _RHYTHM = range(7)
_SECTION_HEADER_BYTES = 16
_DEFAULT_TABLE = 19999
_MAX_SAMPLES = 1 << 19  # what the 64 KB of a lead can hold
_AGE, _BIRTH, _SEX, _DATE, _LAST_TAG = 4, 5, 8, 25, 255
_AGE_UNITS = {2: "months", 3: "weeks", 4: "days", 5: "hours"}
_SEXES: dict[int, Sex] = {1: "male", 2: "female"}


class _Code(NamedTuple):
    """What a prefix stands for: a value, a value in the bits after it, or another table."""

    value: int
    more_bits: int = 0
    switches: bool = False


_Table = dict[str, _Code]
_DEFAULT: _Table = {
    "0": _Code(0),
    **{"1" * size + "00": _Code(size) for size in range(1, 9)},
    **{"1" * size + "01": _Code(-size) for size in range(1, 9)},
    "1" * 9 + "0": _Code(0, 8),
    "1" * 10: _Code(0, 16),
}


def read(path: Path) -> Contents:
    """The rhythm data, with the reference beat added back where it was subtracted."""
    content = read_whole(path)
    checksum, size = struct.unpack_from("<HI", content)
    if size > len(content):
        raise InputError("truncated: it is shorter than its header promises")
    sections = _sections(content)
    if _RHYTHM not in sections:
        raise NoEcgError("it holds no rhythm data of SCP-ECG's versions 1 and 2")
    if sections[_RHYTHM][5]:
        raise InputError("SCP-ECG with bimodal compression is not read; export it without")
    count, flags = sections[_LEADS][:2]
    leads = list(struct.iter_unpack("<IIB", sections[_LEADS][2 : 2 + 9 * count]))
    if count > MAX_LEADS or any(not 0 <= first <= last < _MAX_SAMPLES for first, last, _ in leads):
        raise InputError(f"it is beyond the limit of {MAX_LEADS} leads of {_MAX_SAMPLES} samples")
    tables = _tables(sections[_HUFFMAN]) if _HUFFMAN in sections else None
    fs, mv = _decode(sections[_RHYTHM], [last - first + 1 for first, last, _ in leads], tables)
    if flags & 1:
        _add_reference_beats(mv, fs, sections, tables)
    zero = min(first for first, _, _ in leads)
    channels = [
        Channel(
            LEADS_BY_CODE.get(code, "ECG"),
            "mV",
            fs,
            spliced([(first - zero, lead)], first - zero + len(lead)),
        )
        for (first, _, code), lead in zip(leads, mv, strict=True)
    ]
    is_intact = binascii.crc_hqx(content[2:size], 0xFFFF) == checksum
    warnings = [] if is_intact else ["its checksum is wrong, so its samples may be damaged"]
    return Contents(channels, _patient(sections.get(_PATIENT, b"")), warnings)


def _sections(content: bytes) -> dict[int, bytes]:
    """The data of those that are read, by number."""
    pointers = content[6 + _SECTION_HEADER_BYTES :][: 10 * 12]
    return {
        number: content[start - 1 + _SECTION_HEADER_BYTES : start - 1 + size]
        for number, size, start in struct.iter_unpack("<HII", pointers)
        if number <= _RHYTHM and size > _SECTION_HEADER_BYTES and start
    }


def _tables(section: bytes) -> list[_Table]:
    (count,), at = struct.unpack_from("<H", section), 2
    if count == _DEFAULT_TABLE:
        return [_DEFAULT]
    tables: list[_Table] = []
    for _ in range(count):
        end = at + 2 + 9 * struct.unpack_from("<H", section, at)[0]
        tables.append({})
        for bits, all_bits, mode, value, prefix in struct.iter_unpack(
            "<BBBhI", section[at + 2 : end]
        ):
            # The first bit of a prefix is stored lowest.
            tables[-1][f"{prefix:032b}"[::-1][:bits]] = _Code(
                value, max(all_bits - bits, 0), not mode
            )
        at = end
    return tables


def _decode(
    section: bytes, lengths: list[int], tables: list[_Table] | None
) -> tuple[float, list[Raw]]:
    """The rate, and each lead in mV."""
    nanovolts, step_us, differences = struct.unpack_from("<HHB", section)
    sizes, at = struct.unpack_from(f"<{len(lengths)}H", section, 6), 6 + 2 * len(lengths)
    leads = []
    for size, length in zip(sizes, lengths, strict=True):
        data, at = section[at : at + size], at + size
        counts = np.array(
            np.frombuffer(data, "<i2", size // 2)
            if tables is None
            else _huffman(data, tables, length),
            float,
        )[:length]
        if len(counts) < length - 1 or differences > 2:
            raise ValueError(length)
        if differences == 2:  # the first two values are samples
            counts[1] -= 2 * counts[0]
        for _ in range(differences):
            counts = np.cumsum(counts)
        leads.append(counts * (nanovolts / 1e6))
    return round(1e6 / step_us, 1), leads


def _huffman(data: bytes, tables: list[_Table], length: int) -> list[int]:
    bits = "".join(f"{byte:08b}" for byte in data)
    table, start, end = tables[0], 0, 1
    values: list[int] = []
    while end <= len(bits) and len(values) < length and end - start <= 32:
        if code := table.get(bits[start:end]):
            if code.switches:
                table = tables[code.value - 1]
            elif code.more_bits:
                number = bits[end : end + code.more_bits]
                values.append(int(number, 2) - (int(number[0]) << code.more_bits))
            else:
                values.append(code.value)
            start = end = end + code.more_bits
        end += 1
    return values


def _add_reference_beats(
    leads: list[Raw], fs: float, sections: dict[int, bytes], tables: list[_Table] | None
) -> None:
    length_ms, fiducial, count = struct.unpack_from("<3H", sections[_QRS_PLACES])
    length = min(round(length_ms * fs / 1000), _MAX_SAMPLES)
    beat_fs, beats = _decode(sections[_REFERENCE_BEAT], [length] * len(leads), tables)
    if beat_fs != fs:
        raise InputError("SCP-ECG with a reference beat at another rate is not read")
    for kind, first, peak, last in struct.iter_unpack(
        "<H3I", sections[_QRS_PLACES][6:][: 14 * count]
    ):
        for lead, beat in zip(leads, beats, strict=True) if kind == 0 and first else ():
            lead[first - 1 : last] += beat[fiducial - 1 - (peak - first) :][
                : len(lead[first - 1 : last])
            ]


def _patient(section: bytes) -> Patient:
    fields, at = {}, 0
    while at + 3 <= len(section) and section[at] != _LAST_TAG:
        tag, size = struct.unpack_from("<BH", section, at)
        fields[tag], at = section[at + 3 : at + 3 + size], at + 3 + size
    (years, unit, _), *dates = (
        struct.unpack("<HBB", fields.get(tag, b"")[:4].ljust(4, b"\0"))
        for tag in (_AGE, _DATE, _BIRTH)
    )
    age = find_age(f"{years} {_AGE_UNITS.get(unit, '')}") if years else None
    if age is None:
        age = age_on(*(f"{year:04}{month:02}{day:02}" for year, month, day in dates))
    return Patient(age, _SEXES.get((fields.get(_SEX) or b"\0")[0]))
