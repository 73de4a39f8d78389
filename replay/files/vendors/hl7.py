"""HL7's annotated ECG (aECG), as the FDA's "Annotated ECG Implementation Guide" describes it."""

import re
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from replay.errors import InputError
from replay.files.contents import Channel, Contents, Series, spliced
from replay.files.patient import Patient, age_on, find_age, find_sex
from replay.files.scale import Raw
from replay.files.vendors.xml_tree import attribute_at, read_xml, text_at
from replay.units import MV_PER_UNIT, find_seconds, find_unit

_MAX_SPAN_S = 86_400


def read(path: Path) -> Contents:
    """Each rhythm series is a recording. The beats that are derived from it are left out."""
    root = read_xml(path)
    channels = [
        channel
        for number, series in enumerate(root.iter("series"))
        if attribute_at(series, "code", "code") != "REPRESENTATIVE_BEAT"
        for channel in _channels(series, number)
    ]
    day = attribute_at(root, "effectiveTime/*") or attribute_at(root, "effectiveTime")
    age = age_on(day, attribute_at(root, ".//birthTime"))
    if age is None:
        stated = ".//relatedObservation/code[@code='21612-7']/../value"  # LOINC's reported age
        age = find_age(attribute_at(root, stated) + attribute_at(root, stated, "unit"))
    sex = find_sex(attribute_at(root, ".//administrativeGenderCode", "code"))
    return Contents(channels, Patient(age, sex))


def _channels(series: Element, recording: int) -> list[Channel]:
    """A cart may record its leads in groups, one after another, each with its own start."""
    leads: dict[str, list[tuple[float, Raw]]] = {}
    rates = set()
    for group in series.iterfind("component/sequenceSet"):
        sequences = {attribute_at(s, "code", "code"): s for s in group.iter("sequence")}
        times = sequences.pop("TIME_ABSOLUTE" if "TIME_ABSOLUTE" in sequences else "TIME_RELATIVE")
        rates.add(round(1 / _seconds(times, "value/increment"), 3))
        head = attribute_at(times, "value/head")
        is_absolute = attribute_at(times, "code", "code") == "TIME_ABSOLUTE"
        start_s = _instant_s(head) if is_absolute else _seconds(times, "value/head")
        for code, sequence in sequences.items():
            if code.startswith("MDC_ECG_LEAD"):
                digits = np.fromiter(map(float, _words(text_at(sequence, "value/digits"))), float)
                mv = _mv(sequence, "value/origin") + digits * _mv(sequence, "value/scale")
                leads.setdefault(code.removeprefix("MDC_ECG_LEAD_"), []).append((start_s, mv))
    if len(rates) > 1:
        raise InputError("its groups of leads have different sampling rates")
    fs = min(rates, default=0.0)
    zero_s = min((start_s for pieces in leads.values() for start_s, _ in pieces), default=0.0)
    channels = []
    for name, pieces in leads.items():
        placed: list[tuple[int, Series]] = [(round((t - zero_s) * fs), mv) for t, mv in pieces]
        placed.sort(key=lambda piece: piece[0])
        if placed[-1][0] > _MAX_SPAN_S * fs:
            raise InputError(f"its times jump by more than the limit of {_MAX_SPAN_S // 3600} h")
        samples = spliced(placed, placed[-1][0] + len(placed[-1][1]))
        channels.append(Channel(name, "mV", fs, samples, recording=recording))
    return channels


def _words(text: str) -> Iterator[str]:
    """One at a time, as a list of them would take thirty times the file's size."""
    return (word[0] for word in re.finditer(r"\S+", text))


def _seconds(sequence: Element, path: str) -> float:
    unit = find_seconds(attribute_at(sequence, path, "unit") or "s")
    return float(attribute_at(sequence, path) or 0) * (unit or np.nan)


def _instant_s(stamp: str) -> float:
    if not (parts := re.match(r"(\d{14})(\.\d+)?", stamp)):
        return 0.0
    return (
        datetime.strptime(parts[1], "%Y%m%d%H%M%S") - datetime(2000, 1, 1)
    ).total_seconds() + float(parts[2] or 0)


def _mv(sequence: Element, path: str) -> float:
    value = float(attribute_at(sequence, path) or 0)
    return value and value * MV_PER_UNIT[find_unit(attribute_at(sequence, path, "unit")) or ""]
