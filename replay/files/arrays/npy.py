"""NumPy's file of one array."""

from pathlib import Path
from typing import IO, Any

import numpy as np

from replay.errors import InputError
from replay.files.arrays.variables import find_contents
from replay.files.contents import Contents


def read(path: Path) -> Contents:
    """The array is mapped, not loaded."""
    with path.open("rb") as file:
        check_array(file, path.stat().st_size)
    return find_contents(by_field(np.load(path, mmap_mode="r", allow_pickle=False)))


def check_array(file: IO[bytes], size: int) -> None:
    """Refuse an array of objects, and one that claims more than the `size` of its file."""
    is_first = np.lib.format.read_magic(file) == (1, 0)
    header = (
        np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0
    )
    try:
        shape, _, dtype = header(file)
    except Exception as error:  # the header is Python source, and fails in the parser's many ways
        raise ValueError from error
    if dtype.hasobject:
        raise InputError("it holds pickled objects, which could run code; save plain arrays")
    if np.prod(shape, dtype=float) * dtype.itemsize > size:
        raise InputError("truncated: its header promises more samples than it holds")


def by_field(array: Any) -> Any:
    """An array of records as a dict of arrays."""
    return {name: array[name] for name in array.dtype.names} if array.dtype.names else array
