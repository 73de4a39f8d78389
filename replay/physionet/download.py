"""Downloads from PhysioNet's site, with progress, retries and atomic writes."""

import contextlib
import io
import itertools
import os
import threading
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, Self

import requests
from rich.console import Console
from rich.progress import Progress

from replay.errors import InputError

_SITE = "https://physionet.org"
_TIMEOUTS_S = (5, 30)  # to connect, and between two pieces of an answer
_RETRY_WAITS_S = (0.2, 1.0, 3.0)
_WITHOUT_NETWORK = "download it elsewhere, and set ECGMON_DATA to the folder above the database"


class NotFoundError(InputError):
    """The site has no such file."""


@contextlib.contextmanager
def staged(target: Path) -> Iterator[Path]:
    """A file to write, which becomes `target` only if all goes well."""
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.part")
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        yield draft
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


class Site:
    """PhysioNet, or the mirror that ECGMON_PHYSIONET_URL names. Threads may share it."""

    def __init__(self) -> None:
        self._url = os.environ.get("ECGMON_PHYSIONET_URL", "").rstrip("/") or _SITE
        if self._url == "offline":
            raise InputError(
                "PhysioNet is not asked while ECGMON_PHYSIONET_URL is offline; "
                f"unset that, or {_WITHOUT_NETWORK}"
            )
        self._session = requests.Session()
        self._cancelled = threading.Event()
        self._answered = False
        self._console = Console(stderr=True)
        self._progress = Progress(
            console=self._console,
            transient=True,
            redirect_stdout=False,
            disable=not self._console.is_terminal,
        )

    def __enter__(self) -> Self:
        self._progress.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._console.is_terminal:
            self._progress.stop()
        self._session.close()

    def cancel(self) -> None:
        """Stop the downloads of all threads."""
        self._cancelled.set()

    def track(self, results: Iterable[None], total: int, label: str) -> Iterable[None]:
        """Show how many of the records have come."""
        count = "1 record" if total == 1 else f"{total} records"
        self._console.out(f"ecgmon: fetching {count} of {label} from {self._url}", highlight=False)
        return self._progress.track(results, total, description=label)

    def text(self, path: str) -> str:
        """A page or a list."""
        content = io.BytesIO()
        self._download(path, content)
        return content.getvalue().decode(errors="replace")

    def save(self, path: str, target: Path) -> None:
        """Write a file of the site to `target`."""
        with target.open("wb") as file:
            self._download(path, file)

    def _download(self, path: str, file: BinaryIO) -> None:
        for failures in itertools.count():
            try:
                self._attempt(path, file)
                return
            except requests.RequestException as error:
                # A site that has never answered is most likely out of reach: say so soon.
                retries = len(_RETRY_WAITS_S) if self._answered else 1
                if failures == retries or self._cancelled.wait(_RETRY_WAITS_S[failures]):
                    raise InputError(self._explain(path, error)) from error

    def _attempt(self, path: str, file: BinaryIO) -> None:
        file.seek(0)
        file.truncate()
        with self._session.get(f"{self._url}/{path}", stream=True, timeout=_TIMEOUTS_S) as answer:
            self._answered = True
            if answer.status_code == 404:
                raise NotFoundError(f"{self._url} has no {path}")
            if answer.status_code in (401, 403):
                raise InputError(f"access to {path} is restricted; {_WITHOUT_NETWORK}")
            answer.raise_for_status()
            length = answer.headers.get("Content-Length", "")
            size = int(length) if length.isdecimal() else None
            task = self._progress.add_task(path.rpartition("/")[2], total=size)
            try:
                for piece in answer.iter_content(1 << 16):
                    if self._cancelled.is_set():
                        raise InputError("the download was cancelled")
                    file.write(piece)
                    self._progress.advance(task, len(piece))
            finally:
                self._progress.remove_task(task)
            if size is not None and answer.raw.tell() < size:
                raise requests.ConnectionError("the answer broke off")

    def _explain(self, path: str, error: requests.RequestException) -> str:
        if not self._answered:
            return f"{self._url} cannot be reached; check the network, or {_WITHOUT_NETWORK}"
        status = error.response is not None and error.response.status_code
        cause = f"HTTP {status}" if status else "the connection broke"
        return f"{self._url}/{path} failed ({cause}); run the command again to carry on"
