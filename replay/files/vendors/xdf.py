"""XDF, in which LabRecorder stores the streams of Lab Streaming Layer."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from replay.files.channels import names_ecg, names_other
from replay.files.contents import Channel, Contents, with_gaps
from replay.files.tables.clock import read_stamps


def read(path: Path) -> Contents:
    """Each stream is a recording, since two may be two people's."""
    streams, _ = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)
    sampled = [
        s
        for s in streams
        if s["info"]["channel_format"] != ["string"] and len(s["time_stamps"]) > 2
    ]
    channels = [each for number, stream in enumerate(sampled) for each in _channels(stream, number)]
    return Contents(channels, informal=True)


def _channels(stream: dict[str, Any], recording: int) -> Iterator[Channel]:
    info = stream["info"]
    nominal = float(_first(info, "nominal_srate") or 0) or None
    fs, missing = read_stamps(stream["time_stamps"], 1.0, nominal)
    described = (_first(_first(info, "desc"), "channels") or {}).get("channel", [])
    for place, column in enumerate(np.transpose(stream["time_series"])):
        own = described[place] if place < len(described) else {}
        # The first of these that says what it is.
        names = [
            _first(own, "label"),
            _first(own, "type"),
            _first(info, "type"),
            _first(info, "name"),
        ]
        name = next((each for each in names if each and (names_ecg(each) or names_other(each))), "")
        if _first(own, "label") == name and name[:1] in "Dd" and _first(info, "type") == "EEG":
            name = "EEG"
        yield Channel(
            name,
            _first(own, "unit") or "",
            fs or nominal,
            with_gaps(column, missing),
            recording=recording,
        )


def _first(node: Any, key: str) -> Any:
    """pyxdf gives each XML element as a list."""
    return (node.get(key) or [None])[0] if isinstance(node, dict) else None
