"""MATLAB's files up to version 7. Those of version 7.3 are HDF5."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from replay.files.arrays.variables import find_contents
from replay.files.contents import Contents


def read(path: Path) -> Contents:
    """Structures and cells are searched too."""
    variables = scipy.io.loadmat(path, appendmat=False, simplify_cells=True)
    if {"data", "datastart", "dataend", "titles", "samplerate"} <= set(variables):
        return find_contents(_labchart_channels(variables))
    return find_contents(_plain(variables))


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items() if not key.startswith("__")}
    if isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        return [_plain(item) for item in (value if isinstance(value, list) else value.flat)]
    return value if isinstance(value, np.ndarray | str | int | float) else None


def _labchart_channels(variables: dict[str, Any]) -> list[dict[str, Any]]:
    """LabChart exports all channels and blocks end to end in one array."""
    titles = np.atleast_1d(variables["titles"])
    starts, ends, rates = (
        np.reshape(variables[key], (len(titles), -1))
        for key in ("datastart", "dataend", "samplerate")
    )
    return [
        {
            "name": str(title),
            "fs": float(rates[place].max()),
            "samples": np.concatenate(
                [
                    variables["data"][max(int(start) - 1, 0) : max(int(end), 0)]
                    for start, end in zip(starts[place], ends[place], strict=True)
                ]
            ),
        }
        for place, title in enumerate(titles)
    ]
