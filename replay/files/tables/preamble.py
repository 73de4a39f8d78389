"""What the lines above a table say about it. Names and dates there are never looked at."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass

from replay.leads import STANDARD_LEADS, canonical_lead
from replay.units import MV_PER_UNIT, find_unit

_VALUE = r"(\d{1,6}(?:[.,]\d{1,12})?)"
_NAMED_RATE = re.compile(
    r"(?:sampl\w{0,4}[ _-]?(?:rate|freq)|\b(?:fs|srate|sfreq)\b"
    r"|abtast|messrate|chantillon|muestreo)"
    rf"[^\d]{{0,40}}{_VALUE}\W{{0,3}}(k?)"
)
_BARE_RATE = re.compile(rf"(?<![\d.]){_VALUE}\W?(k?)(?:hz|hertz|sps|samples/s)\b")
_OTHER_FREQUENCY = re.compile(r"filt|notch|pass|band|mains|line|cut|netz")
_LAST_VALUE = re.compile(r"[,;:=|\t]")


@dataclass(frozen=True, slots=True)
class Preamble:
    """Each field is None or empty where nothing is said."""

    fs: float | None = None
    unit: str | None = None
    lead: str | None = None
    columns: tuple[str, ...] = ()
    converter_bits: int | None = None
    """Of a BITalino, whose counts span 3 mV."""


def read_preamble(lines: Sequence[str]) -> Preamble:
    """Look for a rate, a unit and a lead, whatever the language of the keys."""
    for line in lines:
        if "sampling rate" in line.lower() and (described := _read_opensignals(line)):
            return described
    lines = [line[:400].strip(" \t,;|\"'#%") for line in lines]
    values = [_LAST_VALUE.split(line)[-1].strip(" \"'") for line in lines]
    spaced = [line.split()[-1] for line in lines if re.match(r"(?i)(units?|einheit)\s+\S", line)]
    units = (find_unit(value) for value in values + spaced)
    leads = (canonical_lead(value) for value in values)
    named_leads = re.findall(r"(?im)\b(?:lead|ableitung) (\w+)\W*$", "\n".join(lines))
    return Preamble(
        fs=_find_rate([line.lower() for line in lines]),
        unit=next((unit for unit in units if unit in MV_PER_UNIT), None),
        lead=next(
            (
                lead
                for lead in (*leads, *map(canonical_lead, named_leads))
                if lead in STANDARD_LEADS
            ),
            None,
        ),
    )


def _find_rate(lines: Sequence[str]) -> float | None:
    named = [match for line in lines if (match := _NAMED_RATE.search(line))]
    others = (line for line in lines if not _OTHER_FREQUENCY.search(line))
    bare = [match for line in others for match in _BARE_RATE.finditer(line)]
    rates = set()
    for match in named or bare:
        rate = float(match[1].replace(",", "."))
        grouped = re.fullmatch(r"\d[.,]\d{3}", match[1])  # 1,000 Hz
        rates.add(rate * 1000 if match[2] or grouped else rate)
    return rates.pop() if len(rates) == 1 else None


def _read_opensignals(line: str) -> Preamble | None:
    """PLUX's OpenSignals describes each device in a line of JSON."""
    text = line[line.find("{") : line.rfind("}") + 1].lower()
    try:
        device = next(iter(json.loads(text.replace('""', '"') if '{""' in text else text).values()))
        columns = [str(column) for column in device["column"]]
        sensors = dict(zip(device["label"], map(str, device["sensor"]), strict=True))
        wanted = "ecg" if any("ecg" in sensor for sensor in sensors.values()) else "raw"
        places = [i for i, name in enumerate(columns) if wanted in sensors.get(name, "")]
        names = tuple("ECG" if i in places else "status" for i in range(len(columns)))
        rate = float(device["sampling rate"])
        if device.get("convertedvalues"):
            return Preamble(rate, "mV", columns=names)
        # Some versions list a resolution for each column, others for each sensor.
        bits = int(device["resolution"][places[0] - len(columns)])
        return Preamble(rate, columns=names, converter_bits=bits if 0 < bits <= 32 else None)
    except (ValueError, LookupError, TypeError, AttributeError, StopIteration, RecursionError):
        return None
