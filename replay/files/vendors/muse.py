"""The XML export of GE's MUSE."""

import base64
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from replay.errors import InputError
from replay.files.channels import NoEcgError
from replay.files.contents import Channel, Contents
from replay.files.patient import Patient, find_age, find_sex
from replay.files.vendors.xml_tree import read_xml, text_at


def read(path: Path) -> Contents:
    """The rhythm strip, without the median beats."""
    root = read_xml(path)
    strips = (w for w in root.iter("Waveform") if text_at(w, "WaveformType").lower() == "rhythm")
    if (strip := next(strips, None)) is None:
        raise NoEcgError("it holds no rhythm strip")
    fs = float(text_at(strip, "SampleBase")) * 10.0 ** float(text_at(strip, "SampleExponent") or 0)
    age = find_age(text_at(root, ".//PatientAge") + text_at(root, ".//AgeUnits"))
    patient = Patient(age, find_sex(text_at(root, ".//Gender")))
    return Contents([_channel(lead, fs) for lead in strip.iter("LeadData")], patient)


def _channel(lead: Element, fs: float) -> Channel:
    data = base64.b64decode(text_at(lead, "WaveFormData"))
    counts = np.frombuffer(data, {"1": "i1", "2": "<i2"}[text_at(lead, "LeadSampleSize") or "2"])
    if len(counts) < int(text_at(lead, "LeadSampleCountTotal") or 0):
        raise InputError("truncated: a lead holds fewer samples than it promises")
    per_count = float(text_at(lead, "LeadAmplitudeUnitsPerBit").replace(",", "."))
    name, unit = text_at(lead, "LeadID"), text_at(lead, "LeadAmplitudeUnits") or "uV"
    return Channel(name, unit, fs, counts * per_count)
