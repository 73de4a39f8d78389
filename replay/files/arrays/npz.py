"""NumPy's archive of arrays."""

import zipfile
from pathlib import Path

import numpy as np

from replay.files.arrays.npy import by_field, check_array
from replay.files.arrays.variables import find_contents
from replay.files.contents import Contents
from replay.files.scratch import check_expansion


def read(path: Path) -> Contents:
    """All arrays are checked before any is loaded."""
    with zipfile.ZipFile(path) as packed:
        check_expansion(path, sum(member.file_size for member in packed.infolist()))
        for member in packed.infolist():
            with packed.open(member) as file:
                check_array(file, member.file_size)
    with np.load(path, allow_pickle=False) as arrays:
        return find_contents({name: by_field(array) for name, array in arrays.items()})
