"""Philips' XML, from Sierra ECG 1.03 on."""

import base64
import io
from pathlib import Path

import numpy as np
import sierraecg

from replay.errors import InputError
from replay.files.contents import Channel, Contents
from replay.files.patient import Patient, age_on, find_age, find_sex
from replay.files.scale import Raw
from replay.files.text import decode, read_whole
from replay.files.vendors.xml_tree import attribute_at, parse_xml, text_at
from replay.leads import STANDARD_LEADS

_WAVES = ".//parsedwaveforms"
_CALIBRATION_S = 1.0


def read(path: Path) -> Contents:
    """sierraecg decodes the compressed samples; it cannot read plain ones, nor their scale."""
    text = decode(read_whole(path))
    root = parse_xml(text)
    fs = float(text_at(root, ".//signalcharacteristics/samplingrate"))
    per_count = text_at(root, ".//signalresolution") or text_at(
        root, ".//signalcharacteristics/resolution"
    )
    if (
        attribute_at(root, _WAVES, "compression") == "XLI"
        or attribute_at(root, _WAVES, "compressmethod") == "XLI"
    ):
        try:
            leads = sierraecg.read_file(io.StringIO(text)).leads
        except sierraecg.UnsupportedXmlFileError as error:
            raise InputError("this version of Philips' XML is not read") from error
        names, counts = [lead.label for lead in leads], np.array([lead.samples for lead in leads])
    else:
        names = attribute_at(root, _WAVES, "leadlabels").split() or list(STANDARD_LEADS)
        if attribute_at(root, _WAVES, "dataencoding") == "Base64":
            counts = np.frombuffer(base64.b64decode(text_at(root, _WAVES)), "<i2")
        else:
            counts = np.array(text_at(root, _WAVES).split(), float)
        length = round(float(attribute_at(root, _WAVES, "durationperchannel")) * fs / 1000)
        counts = counts.reshape(-1, length)
    microvolts = _without_calibration(counts * float(per_count), fs)
    channels = [
        Channel(name, "uV", fs, lead) for name, lead in zip(names, microvolts, strict=False)
    ]

    ages = (find_age(f"{each.text} {each.tag}") for each in root.iterfind(".//age/*"))
    born = age_on(attribute_at(root, ".//dataacquisition", "date"), text_at(root, ".//dateofbirth"))
    age = next((age for age in ages if age is not None), born)
    return Contents(channels, Patient(age, find_sex(text_at(root, ".//sex"))))


def _without_calibration(leads: Raw, fs: float) -> Raw:
    """The square pulse at the end would be a beat. In its place each lead holds its last value."""
    tail = leads[:, -round(_CALIBRATION_S * fs) :]
    is_level = np.isin(tail[:2], (0, 1000)).all(axis=0)
    if (count := int(np.argmin(np.flip(is_level)))) and tail[:2, -count:].any():
        leads[:, -count:] = leads[:, -count - 1 : -count]
    return leads
