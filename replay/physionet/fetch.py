"""Fetches records from PhysioNet, by the addresses that wfdb-python uses.

`/content/<database>/` names the latest version, and `/files/<database>/<version>/` holds the
files, with the lists RECORDS and ANNOTATORS.
"""

import functools
import posixpath
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from replay.errors import InputError
from replay.files.wfdb.header import NO_FILE, read_header_file
from replay.physionet.cache import COMPLETE_MARKER
from replay.physionet.databases import ANNOTATORS, SUBFOLDERS, TABLES, published_name
from replay.physionet.download import NotFoundError, Site, staged

_CONNECTIONS = 2  # wfdb-python's own limit, to spare the server
_VERSION = re.compile(r"Version:\s*(\d[\w.]*)")
_SAFE_PATH = re.compile(r"\w[\w.+-]*(/\w[\w.+-]*)*/?", re.ASCII)


def fetch_record(database: str, record: str, cache: Path) -> Path:
    """Download one record with its annotations, and give its path."""
    with Site() as site:
        remote = _Database(site, database, cache)
        name = published_name(database, record)
        remote.fetch([name])
        return remote.folder / name


def fetch(name: str, cache: Path) -> Path:
    """Download a database, a folder of it or a record, and give its path.

    What is already there is kept, so a second call carries on where the first one stopped.
    """
    database, _, part = name.strip("/").partition("/")
    with Site() as site:
        remote = _Database(site, database, cache)
        listed = remote.records(part)
        records = listed or [published_name(database, part)]
        remote.fetch(records)
        if not part:
            (remote.folder / COMPLETE_MARKER).touch()
        return remote.folder / (part if listed else records[0])


class _Database:
    def __init__(self, site: Site, name: str, cache: Path) -> None:
        self._site, self._name = site, _checked(name)
        self.folder = cache / name
        try:
            version = _VERSION.search(site.text(f"content/{name}/"))
        except NotFoundError:
            raise InputError(f"PhysioNet has no database {name}") from None
        if not version:
            raise InputError(f"PhysioNet's page of {name} names no version")
        self._root = f"files/{name}/{version[1]}"

    def records(self, part: str) -> list[str]:
        """The records in a folder of the database, or all of them."""
        wanted = f"{part}/" if part else ""
        subfolder = SUBFOLDERS.get(self._name, part)
        names = [*self._listed("", wanted)] or [*self._listed(subfolder, wanted)]
        if part:
            return names
        if not names:
            raise InputError(f"PhysioNet lists no records for {self._name}")
        # PTB-XL's second rate is five times the size, and the same ECGs.
        return [name for name in names if not name.startswith("records500/")]

    def fetch(self, records: list[str]) -> None:
        """Download records, and the tables that describe them."""
        annotators = {"atr"} if self._name not in TABLES else set()
        if listed := self._lines("ANNOTATORS"):
            annotators = {line.split()[0] for line in listed}
        annotators.update(ANNOTATORS.get(self._name, ()))
        fetch_one = functools.partial(self._record, annotators=sorted(annotators))
        for table in TABLES.get(self._name, ()):
            self._file(table)
        pool = ThreadPoolExecutor(_CONNECTIONS)
        try:
            for _ in self._site.track(pool.map(fetch_one, records), len(records), self._name):
                pass
        except BaseException:
            self._site.cancel()
            raise
        finally:
            pool.shutdown(cancel_futures=True)

    def _lines(self, path: str) -> list[str]:
        try:
            text = self._site.text(f"{self._root}/{path}")
        except NotFoundError:
            return []
        # PTB-XL's list lacks the line end between its two rates.
        return [line.strip() for line in text.replace("_lr", "_lr\n").splitlines() if line.strip()]

    def _listed(self, folder: str, wanted: str) -> Iterator[str]:
        for entry in self._lines(posixpath.join(folder, "RECORDS")):
            path = _checked(posixpath.join(folder, entry))
            if path.endswith("/") and (path.startswith(wanted) or wanted.startswith(path)):
                yield from self._listed(path, wanted)
            elif path.startswith(wanted):
                yield published_name(self._name, path)

    def _record(self, name: str, annotators: list[str]) -> None:
        target = self.folder / f"{_checked(name)}.hea"
        if name.endswith((".edf", ".bdf")):
            self._file(name)
        if name.endswith((".edf", ".bdf")) or target.exists():
            return
        # A record is found by its header, so the header takes its place last.
        with staged(target) as draft:
            try:
                self._site.save(f"{self._root}/{name}.hea", draft)
            except NotFoundError:
                raise InputError(f"PhysioNet has no record {self._name}/{name}") from None
            header, folder = read_header_file(draft), posixpath.dirname(name)
            for segment in {segment for segment, _ in header.segments} - {NO_FILE}:
                self._record(posixpath.join(folder, segment), [])
            for file in {signal.file for signal in header.signals} - {NO_FILE}:
                self._file(posixpath.join(folder, file))
            for annotator in annotators:
                self._file(f"{name}.{annotator}", optional=True)

    def _file(self, path: str, optional: bool = False) -> None:
        target = self.folder / _checked(path)
        if target.exists():
            return
        try:
            with staged(target) as draft:
                self._site.save(f"{self._root}/{path}", draft)
        except NotFoundError:
            if not optional:
                raise InputError(f"PhysioNet has no file {self._name}/{path}") from None


def _checked(path: str) -> str:
    """Names come from the network, and must not lead out of the cache."""
    if not _SAFE_PATH.fullmatch(path):
        raise InputError(f"{path[:80]!r} is not a valid name on PhysioNet")
    return path
