"""Fetches a record or a database from PhysioNet."""

from pathlib import Path

from replay.physionet.cache import COMPLETE_MARKER
from replay.physionet.databases import published_name
from replay.physionet.download import Site
from replay.physionet.remote import Database


def fetch_record(database: str, record: str, cache: Path) -> Path:
    """Download one record with its annotations, and give its path."""
    with Site() as site:
        remote = Database(site, database, cache)
        name = published_name(database, record)
        remote.fetch([name])
        return remote.folder / name


def fetch(name: str, cache: Path) -> Path:
    """Download a database, a folder of it or a record, and give its path.

    What is already there is kept, so a second call carries on where the first one stopped.
    """
    database, _, part = name.strip("/").partition("/")
    with Site() as site:
        remote = Database(site, database, cache)
        listed = remote.records(part)
        records = listed or [published_name(database, part)]
        if part in ("", "records100", "records500"):
            remote.unpack_archive(records)
        remote.fetch(records)
        if not part:
            (remote.folder / COMPLETE_MARKER).touch()
        return remote.folder / (part if listed else records[0])
