"""Opens whatever a user names as a source of samples.

Each reader is imported only when it is needed, to keep the start quick.
"""

import logging
import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from replay.devices import is_device, open_device
from replay.errors import InputError
from replay.files.channels import listed, names_other
from replay.files.recording import Recording, blaming
from replay.files.wfdb.annotations import BEAT_SYMBOLS, read_marks
from replay.files.wfdb.header import read_header
from replay.files.wfdb.patient import describe_patient
from replay.files.wfdb.record import WfdbRecord
from replay.options import SourceOptions
from replay.physionet.catalog import candidates, locate_record, record_at, record_names, records_in
from replay.stream import MIN_FS_HZ, Source, StreamInfo

__all__ = ["SourceOptions", "expand_inputs", "open_beats", "open_source"]

_log = logging.getLogger(__name__)

_EDF_SUFFIXES = (".edf", ".bdf")
_EDF_STARTS = (b"0       ", b"\xffBIOSEMI")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")


def open_source(name: str, options: SourceOptions | None = None) -> Source:
    """Open a path, a name such as `mitdb/100`, `sim:NAME`, or a device."""
    options = options or SourceOptions()
    with blaming(name):
        if name.startswith("sim:") or name.lower().endswith(".toml"):
            from replay.simulator import locate_scenario
            from replay.simulator.simulation import Simulation

            return Simulation(locate_scenario(name.removeprefix("sim:")), options, open_recording)
        if is_device(name):
            return open_device(name, options)
        return open_recording(name, options)


def open_recording(name: str, options: SourceOptions) -> Recording:
    """Open a file of samples, or a record by its name."""
    with blaming(name):
        for path in candidates(name):
            is_own_format = path.suffix.lower() in _EDF_SUFFIXES + _TABLE_SUFFIXES
            if (record := record_at(path)) and not (is_own_format and record != path):
                return WfdbRecord(name, record, options)
            if path.is_file():
                return _open_file(name, path, options)
            if path.is_dir():
                raise InputError("a folder without records" if name else "no input is named")
            if path.exists():
                raise InputError("not a regular file; read a port as serial:PORT, and a pipe as -")
        if Path(name).suffix.lower() in _EDF_SUFFIXES + _TABLE_SUFFIXES:
            raise InputError("no such file")
        return WfdbRecord(name, locate_record(name), options)


def open_beats(
    name: str, extension: str, options: SourceOptions | None = None
) -> tuple[StreamInfo, NDArray[np.float64]]:
    """A stream without leads, and its beat times in seconds, from an annotation file."""
    options = options or SourceOptions()
    with blaming(name):
        record, extension = locate_record(name), extension.removeprefix(".")
        header = read_header(record)
        marks = read_marks(record, extension, header.fs)
        times_s = np.unique([mark.t for mark in marks if mark.symbol in BEAT_SYMBOLS])
        times_s = times_s[(times_s >= options.from_s) & (times_s < (options.to_s or math.inf))]
        if not len(times_s):
            raise InputError(f"its .{extension} annotations mark no beats")
        age, sex = describe_patient(record, header.comments)
        fs = max(header.fs, MIN_FS_HZ)
        return StreamInfo(record.name, fs, (), start_s=options.from_s, age=age, sex=sex), times_s


def expand_inputs(inputs: Iterable[str]) -> list[str]:
    """The inputs, with each folder or database replaced by its records."""
    return [found for name in inputs for found in _contents(name) or [name]]


def _contents(name: str) -> list[str]:
    try:
        path = next((p for p in candidates(name) if record_at(p) or p.exists()), None)
    except OSError:  # opening it will tell
        return []
    if not name or is_device(name) or path is None or not path.is_dir():
        return []
    is_local = path == next(candidates(name))
    records = map(str, records_in(path)) if is_local else record_names(name.rstrip("/"))
    # Beside a list of records, tables describe the database.
    is_database = not is_local or (path / "RECORDS").exists()
    suffixes = _EDF_SUFFIXES if is_database else _EDF_SUFFIXES + _TABLE_SUFFIXES
    files = [file for file in path.rglob("[!.]*") if file.suffix.lower() in suffixes]
    found = sorted([*records, *(str(file) for file in files if file.is_file())])
    if is_database:
        return found
    if others := [each for each in found if _holds_no_ecg(Path(each))]:
        _log.warning("%s: passing over what holds no ECG: %s", name, _names_of(others))
    return [each for each in found if each not in others]


def _names_of(paths: list[str]) -> str:
    return listed([Path(path).name for path in paths])


def _holds_no_ecg(path: Path) -> bool:
    from replay.files.tables.layout import could_hold_ecg
    from replay.files.tables.table_file import read_start

    try:
        if path.suffix.lower() in _TABLE_SUFFIXES and path.is_file():
            return not could_hold_ecg(read_start(path))
        signals = () if path.is_file() else read_header(path).signals
    except (InputError, OSError):  # opening it will tell
        return False
    return bool(signals) and all(names_other(signal.name) for signal in signals)


def _open_file(name: str, path: Path, options: SourceOptions) -> Recording:
    with path.open("rb") as file:
        start = file.read(256)
    if path.suffix.lower() in _EDF_SUFFIXES or (start[:8] in _EDF_STARTS and b"\n" not in start):
        from replay.files.edf import EdfRecord

        return EdfRecord(name, path, options)
    from replay.files.tables.table_file import TableFile

    return TableFile(name, path, options)
