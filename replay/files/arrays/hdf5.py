"""HDF5, and with it MATLAB's version 7.3."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from replay.errors import InputError
from replay.files.arrays.npy import by_field
from replay.files.arrays.variables import MAX_DEPTH, find_contents
from replay.files.contents import Contents

_SMALL = 1024


def read(path: Path) -> Contents:
    """Links and data that lie in other files are not followed."""
    return find_contents(_tree(h5py.File(path), 0))


def _tree(node: Any, depth: int) -> Any:
    if depth > MAX_DEPTH:
        raise InputError(f"it is nested deeper than the limit of {MAX_DEPTH}")
    attributes = dict(node.attrs)
    if isinstance(node, h5py.Group):
        own = (key for key in node if isinstance(node.get(key, getlink=True), h5py.HardLink))
        return attributes | {key: _tree(node[key], depth + 1) for key in own}
    if not isinstance(node, h5py.Dataset) or not node.size or node.external or node.is_virtual:
        return None
    if node.size > _SMALL:
        return attributes | {"": by_field(node)}
    values = np.asarray(node[()])
    if attributes.get("MATLAB_class") == b"char":
        return ["".join(map(chr, text)) for text in np.atleast_2d(values).T]
    return (
        attributes | {"": by_field(values)}
        if values.size > 2 and values.dtype.kind in "iufV"
        else values
    )
