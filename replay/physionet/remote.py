"""A database on PhysioNet's site, and its copy here.

`/files/<database>/<version>/` holds the files, with the lists RECORDS, ANNOTATORS and
SHA256SUMS.txt.
"""

import contextlib
import functools
import hashlib
import json
import logging
import posixpath
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from replay.errors import InputError
from replay.files.wfdb.header import NO_FILE, read_header_file
from replay.physionet.databases import (
    ANNOTATORS,
    ARCHIVES,
    SUBFOLDERS,
    TABLES,
    VERSIONS,
    published_name,
)
from replay.physionet.download import NotFoundError, Site, SiteError, staged

_log = logging.getLogger(__name__)

_CONNECTIONS = 2  # wfdb-python's own limit, to spare the server
_LARGEST_MEMBER = 1 << 24  # The archives hold short records.
_SAFE_PATH = re.compile(r"\w[\w.+-]*(/\w[\w.+-]*)*/?", re.ASCII)


class Database:
    """A file takes its place in the copy only once it is whole and has its checksum."""

    def __init__(self, site: Site, name: str, cache: Path) -> None:
        self._site, self._name = site, _checked(name)
        self.folder = cache / name
        self._version = VERSIONS.get(name) or _latest_version(site, name)
        self._root = f"files/{name}/{self._version}"
        sums = (line.partition(" ") for line in self._text("SHA256SUMS.txt").splitlines())
        self._sums = {path.lstrip(" *").removeprefix("./"): digest for digest, _, path in sums}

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
        """Download records, and the tables that describe them. A bad one stops no other."""
        annotators = {"atr"} if self._name not in TABLES else set()
        if listed := self._lines("ANNOTATORS"):
            annotators = {line.split()[0] for line in listed}
        annotators.update(ANNOTATORS.get(self._name, ()))
        fetch_one = functools.partial(self._attempt, annotators=sorted(annotators))
        for table in TABLES.get(self._name, ()):
            self._file(table)
        pool = ThreadPoolExecutor(_CONNECTIONS)
        try:
            results = self._site.track(pool.map(fetch_one, records), len(records), self._name)
            faults = [fault for fault in results if fault]
        except BaseException:
            self._site.cancel()
            raise
        finally:
            pool.shutdown(cancel_futures=True)
        if faults:
            count = f"{len(faults)} of {len(records)} records could not be fetched, first: "
            raise InputError(count * (len(records) > 1) + faults[0])

    def unpack_archive(self, records: list[str]) -> None:
        """Take the records from the archive, if there is one and most are still to come."""
        missing = {
            posixpath.basename(name): posixpath.dirname(name)
            for name in records
            if not (self.folder / f"{name}.hea").exists()
        }
        if self._name not in ARCHIVES or 2 * len(missing) <= len(records):
            return
        self.folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=self.folder) as scratch:
            path = Path(scratch) / "archive.zip"
            try:
                self._site.save(ARCHIVES[self._name].format(version=self._version), path)
                with zipfile.ZipFile(path) as archive:
                    self._unpack(archive, missing)
            except (NotFoundError, zipfile.BadZipFile, zlib.error):
                _log.warning("%s: its archive is not to be had; fetching file by file", self._name)

    def _unpack(self, archive: zipfile.ZipFile, folders: dict[str, str]) -> None:
        for member in sorted(archive.infolist(), key=lambda each: each.filename.endswith(".hea")):
            name = posixpath.basename(member.filename)
            folder = folders.get(posixpath.splitext(name)[0])
            if folder is not None and member.file_size <= _LARGEST_MEMBER:
                path = posixpath.join(folder, name)
                # A copy that differs is fetched by itself later.
                with contextlib.suppress(InputError), staged(self.folder / _checked(path)) as draft:
                    with archive.open(member) as packed, draft.open("wb") as file:
                        shutil.copyfileobj(packed, file)
                    self._verify(path, draft)

    def _text(self, path: str) -> str:
        try:
            return self._site.text(f"{self._root}/{path}")
        except NotFoundError:
            return ""

    def _lines(self, path: str) -> list[str]:
        # PTB-XL's list lacks the line end between its two rates.
        lines = self._text(path).replace("_lr", "_lr\n").splitlines()
        return [line.strip() for line in lines if line.strip()]

    def _listed(self, folder: str, wanted: str) -> Iterator[str]:
        for entry in self._lines(posixpath.join(folder, "RECORDS")):
            path = _checked(posixpath.join(folder, entry))
            if path.endswith("/") and (path.startswith(wanted) or wanted.startswith(path)):
                yield from self._listed(path, wanted)
            elif path.startswith(wanted):
                yield published_name(self._name, path)

    def _attempt(self, name: str, annotators: list[str]) -> str:
        """What is wrong with the record, if anything."""
        try:
            self._record(name, annotators)
        except SiteError:
            raise
        except InputError as error:
            return str(error) if name in str(error) else f"{name}: {error}"
        return ""

    def _record(self, name: str, annotators: list[str], is_segment: bool = False) -> None:
        if name.endswith((".edf", ".bdf")):
            self._file(name)
            return
        path, folder = f"{_checked(name)}.hea", posixpath.dirname(name)
        with contextlib.ExitStack() as stack:
            copy, was_here = self.folder / path, self._has_header(path)
            if not was_here:
                # A record is found by its header, so the header takes its place last.
                copy = stack.enter_context(staged(copy))
                self._save(path, copy, f"record {self._name}/{name}")
            header = read_header_file(copy)
            for segment in {segment for segment, _ in header.segments} - {NO_FILE}:
                if is_segment:
                    raise InputError(f"the segment {name} has segments of its own")
                self._record(posixpath.join(folder, segment), [], is_segment=True)
            for file in {signal.file for signal in header.signals} - {NO_FILE}:
                self._file(posixpath.join(folder, file))
            for notes in (f"{name}.{annotator}" for annotator in annotators):
                if notes in self._sums or not (was_here or path in self._sums):
                    with contextlib.suppress(NotFoundError):  # Not every record has each.
                        self._file(notes)

    def _has_header(self, path: str) -> bool:
        with contextlib.suppress(InputError):
            return self._has(path) and bool(read_header_file(self.folder / path))
        return False

    def _has(self, path: str) -> bool:
        with contextlib.suppress(InputError, FileNotFoundError):
            self._verify(path, self.folder / path)
            return (self.folder / path).exists()
        return False

    def _file(self, path: str) -> None:
        if not self._has(_checked(path)):
            with staged(self.folder / path) as draft:
                self._save(path, draft, f"file {self._name}/{path}")

    def _save(self, path: str, draft: Path, what: str) -> None:
        try:
            self._site.save(f"{self._root}/{path}", draft)
            with contextlib.suppress(InputError):
                return self._verify(path, draft)
            self._site.save(f"{self._root}/{path}", draft)
        except NotFoundError:
            raise NotFoundError(f"PhysioNet has no {what}") from None
        return self._verify(path, draft)

    def _verify(self, path: str, copy: Path) -> None:
        if path in self._sums:
            with copy.open("rb") as file:
                if hashlib.file_digest(file, "sha256").hexdigest() != self._sums[path].lower():
                    raise InputError(f"{path} does not have the checksum of SHA256SUMS.txt")


def _latest_version(site: Site, name: str) -> str:
    try:
        listed = json.loads(site.text(f"api/v1/projects/{name}/versions/"))
        versions = [[*map(int, each["version"].split("."))] for each in listed]
        return ".".join(map(str, max(versions)))
    except NotFoundError:
        raise InputError(f"PhysioNet has no database {name}") from None
    except SiteError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"PhysioNet names no version of {name}") from error


def _checked(path: str) -> str:
    """Names come from the network, and must not lead out of the cache."""
    if not _SAFE_PATH.fullmatch(path):
        raise InputError(f"{path[:80]!r} is not a valid name on PhysioNet")
    return path
