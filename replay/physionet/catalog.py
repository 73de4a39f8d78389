"""Finds records by path or by name."""

import contextlib
import logging
import os
import re
from collections.abc import Iterator
from pathlib import Path

from replay.errors import InputError
from replay.files.wfdb.header import read_header
from replay.physionet.cache import COMPLETE_MARKER, cache_folder
from replay.physionet.databases import KNOWN, SIDE_FOLDERS, SUBFOLDERS, published_name

_log = logging.getLogger(__name__)

_VERSION = re.compile(r"\d+(\.\d+)+")
_DATABASE = re.compile(r"[a-z][a-z0-9-]*")


def data_folders() -> list[Path]:
    """Where names such as `mitdb/100` are looked up, in order."""
    chosen = os.environ.get("ECGMON_DATA")
    return [Path(chosen).expanduser(), cache_folder()] if chosen else [cache_folder()]


def candidates(name: str) -> Iterator[Path]:
    """The places on this machine that a name may stand for, in order."""
    yield Path(name).expanduser() if name.startswith("~/") else Path(name)
    database, _, rest = Path(name).as_posix().partition("/")
    for folder in data_folders() if database else ():
        root = _latest_version(folder / database)
        yield root / rest
        if rest and (published := published_name(database, rest)) != rest:
            yield root / published


def record_at(path: Path) -> Path | None:
    """The WFDB record that a path names, with or without an extension."""
    stems = (path, path.with_suffix("")) if path.suffix.strip(".") else (path,)
    return next((stem for stem in stems if Path(f"{stem}.hea").is_file()), None)


def locate_record(name: str) -> Path:
    """The path of a WFDB record, without an extension. It is fetched if it is not here."""
    for path in candidates(name):
        if record := record_at(path):
            return record
    database, _, rest = Path(name).as_posix().partition("/")
    stem = re.sub(r"\.(hea|dat|mat|atr)$", "", rest)
    is_a_name = database in KNOWN or ("." not in stem and not Path(database).exists())
    if not (stem and _DATABASE.fullmatch(database) and is_a_name):
        hint = f"; run `ecgmon fetch {name}` or set ECGMON_DATA" if name in KNOWN else ""
        raise InputError(f"{name}: no such file or record{hint}")
    from replay.physionet.fetch import fetch_record

    try:
        return fetch_record(database, stem, cache_folder())
    except InputError as error:
        raise InputError(f"{name}: no such file or record here, and {error}") from error


def locate_database(database: str) -> Path:
    """The folder of a database that is on this machine."""
    local, *named = candidates(database)
    for folder in (*named, local):
        if folder.is_dir() and any(folder.iterdir()):
            return folder
    if local.is_dir():
        return local
    raise InputError(f"{database} is not here: run `ecgmon fetch {database}` or set ECGMON_DATA")


def record_names(database: str) -> list[str]:
    """The records of a database that are on this machine, as names such as `mitdb/100`."""
    folder = locate_database(database)
    stems = [record.relative_to(folder).as_posix() for record in records_in(folder)]
    if database in SUBFOLDERS:
        stems = [stem.removeprefix(f"{SUBFOLDERS[database]}/") for stem in stems]
    if folder.parent == cache_folder() and not (folder / COMPLETE_MARKER).exists():
        partial = "only %d records of %s are here; `ecgmon fetch %s` gets them all"
        _log.warning(partial, len(stems), database, database)
    return sorted({f"{database}/{stem}" for stem in stems})


def records_in(folder: Path) -> list[Path]:
    """The WFDB records in and below a folder, each once: no segments, excerpts or second rates."""
    records = {
        header.with_suffix("")
        for header in folder.rglob("[!.]*.hea")
        if SIDE_FOLDERS.isdisjoint(header.relative_to(folder).parts[:-1])
    }
    for record in list(records):
        if record.name.endswith("_lr"):  # PTB-XL has each ECG at 100 Hz and at 500 Hz
            twin = record.as_posix().replace("records100/", "records500/")
            records.discard(Path(twin.removesuffix("_lr") + "_hr"))
        elif not record.name.endswith("_hr"):
            with contextlib.suppress(InputError, OSError):  # opening it will tell
                records -= {record.parent / name for name, _ in read_header(record).segments}
    return sorted(records)


def _latest_version(database: Path) -> Path:
    """wget keeps PhysioNet's folder for the version, as in `mitdb/1.0.0/100.hea`."""
    if (database / "RECORDS").exists():
        return database
    versions = [path for path in database.glob("[0-9]*.*.[0-9]") if _VERSION.fullmatch(path.name)]
    return max(versions, key=lambda path: [*map(int, path.name.split("."))], default=database)
