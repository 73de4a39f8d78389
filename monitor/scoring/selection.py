"""Finds what the inputs of `ecgmon evaluate` stand for."""

import logging
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from monitor.scoring.folds import MITDB_TEST, MITDB_TRAIN
from replay.errors import InputError
from replay.physionet.catalog import candidates, locate_record, record_at, record_names
from replay.physionet.databases import KNOWN

_log = logging.getLogger(__name__)

_SQLITE_MAGIC = b"SQLite format 3\0"
_LIVE_INPUT = re.compile(r"[a-z]{2,}:|-$")


def sole_journal(inputs: Sequence[str]) -> Path | None:
    """The journal among the inputs, if there is one. It must be the only input."""
    if not any(map(_is_journal, inputs)):
        return None
    if len(inputs) > 1:
        raise InputError("a journal is opened alone, without further inputs")
    return Path(inputs[0])


def _is_journal(name: str) -> bool:
    if Path(name).suffix == ".db":  # Also one that is missing or damaged, to be told of as such.
        return True
    if not Path(name).is_file():
        return False
    with Path(name).open("rb") as file:
        return file.read(len(_SQLITE_MAGIC)) == _SQLITE_MAGIC


def records_of(inputs: Iterable[str], split: str | None = None) -> list[str]:
    """Each record once, with databases and folders replaced by theirs.

    `split` keeps only the `train` or `test` records of mitdb.
    """
    names = list(dict.fromkeys(name for given in inputs for name in _expanded(given)))
    if split:
        wanted = MITDB_TEST if split == "test" else MITDB_TRAIN
        names = [name for name in names if short_name(Path(name).with_suffix("")) in wanted]
        if not names:
            raise InputError(f"none of the inputs is one of mitdb's {split} records")
    return names


def sole_database(names: Sequence[str], databases: Iterable[str]) -> str | None:
    """The one of `databases` that the records are from, if any. It may not be mixed with others."""
    for database in databases:
        inside = [_database_of(Path(name)) == database for name in names]
        if all(inside):
            return database
        if any(inside):
            raise InputError(f"{database} has scores of its own: evaluate it apart from the rest")
    return None


def tested_folder(record: Path, test_dir: str | None) -> Path:
    """Where a record's tested annotations lie: beside it, in `test_dir`, or there by database."""
    if test_dir is None:
        return record.parent
    by_database = Path(test_dir, _database_of(record))
    return by_database if by_database.is_dir() else Path(test_dir)


def only_tested(
    names: Sequence[str], inputs: Sequence[str], extension: str, test_dir: str | None
) -> list[str]:
    """Leave out the records of a database that have no file to test, and say so."""

    def is_there(name: str) -> bool:
        record = locate_wfdb(name)
        return (tested_folder(record, test_dir) / f"{record.name}.{extension}").is_file()

    kept = [name for name in names if name in inputs or is_there(name)]
    if kept and len(kept) < len(names):
        message = "%d of %d records have no .%s file, and are left out"
        _log.warning(message, len(names) - len(kept), len(names), extension)
    return kept or list(names)


def is_wfdb(name: str) -> bool:
    """Whether the input of a journal's bed was a WFDB record, which need not be here any more."""
    return name.partition("/")[0] in KNOWN or any(map(record_at, candidates(name)))


def locate_wfdb(name: str) -> Path:
    """The path of a record. No other kind of input has reference annotations."""
    path = Path(name)
    if not record_at(path) and (path.is_file() or _LIVE_INPUT.match(name)):
        raise InputError(f"{name} is not a WFDB record, so it has no reference annotations")
    return locate_record(name)


def short_name(record: Path) -> str:
    """The name of a record as `database/record`, wherever it is kept."""
    return f"{_database_of(record)}/{record.name}"


def _database_of(record: Path) -> str:
    folders = record.absolute().parents
    return next((folder.name for folder in folders if folder.name in KNOWN), folders[0].name)


def _expanded(name: str) -> list[str]:
    path = next((path for path in candidates(name) if record_at(path) or path.exists()), None)
    if name in KNOWN if path is None else path.is_dir():
        if names := record_names(str(Path(name))):
            return names
        raise InputError(f"{name} holds no WFDB records")
    return [name]
