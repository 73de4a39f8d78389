"""Downloads from PhysioNet's site, with progress, retries and atomic writes."""

import contextlib
import io
import itertools
import logging
import os
import threading
import time
import uuid
from collections.abc import Iterable, Iterator
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import BinaryIO, Self

import requests
from rich.console import Console
from rich.progress import Progress

from replay.errors import InputError

_log = logging.getLogger(__name__)

_SITE = "https://physionet.org"
_TIMEOUTS_S = (5, 30)  # to connect, and between two pieces of an answer
_RETRY_WAITS_S = (0.2, 1.0, 3.0)
_LONGEST_WAIT_S = 300
_WITHOUT_NETWORK = "download it elsewhere, and set ECGMON_DATA to the folder above the database"


class NotFoundError(InputError):
    """The site has no such file."""


class SiteError(InputError):
    """It is no use to ask the site for more now."""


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
        self._not_before = 0.0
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

    def track(self, results: Iterable[str], total: int, label: str) -> Iterable[str]:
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
            if self._cancelled.wait(max(self._not_before - time.monotonic(), 0)):
                raise SiteError("the download was cancelled")
            try:
                self._attempt(path, file)
                return
            except requests.RequestException as error:
                # A site that has never answered is most likely out of reach: say so soon.
                if failures == (len(_RETRY_WAITS_S) if self._answered else 1):
                    raise SiteError(self._explain(path, error)) from error
                self._hold_off(max(_RETRY_WAITS_S[failures], _asked_wait_s(error.response)))

    def _hold_off(self, wait_s: float) -> None:
        """For all threads, as the site's limit is on us all."""
        if wait_s > _LONGEST_WAIT_S:
            raise SiteError(f"{self._url} asks to wait {wait_s:.0f} s; run the command again then")
        if wait_s > max(_RETRY_WAITS_S):
            _log.warning("%s asks to wait %.0f s", self._url, wait_s)
        self._not_before = max(self._not_before, time.monotonic() + wait_s)

    def _attempt(self, path: str, file: BinaryIO) -> None:
        """Goes on after what the file already holds, where the site can."""
        rest = {"Range": f"bytes={file.tell()}-", "Accept-Encoding": "identity"}
        url, headers = f"{self._url}/{path}", rest if file.tell() else {}
        with self._session.get(url, headers=headers, stream=True, timeout=_TIMEOUTS_S) as answer:
            self._answered = True
            if answer.status_code == 404:
                raise NotFoundError(f"{self._url} has no {path}")
            if answer.status_code in (401, 403):
                raise SiteError(f"access to {path} is restricted; {_WITHOUT_NETWORK}")
            answer.raise_for_status()
            if answer.status_code != 206:
                file.seek(0)
                file.truncate()
            length = answer.headers.get("Content-Length", "")
            size = int(length) if length.isdecimal() else None
            task = self._progress.add_task(path.strip("/").rpartition("/")[2], total=size)
            try:
                for piece in answer.iter_content(1 << 16):
                    if self._cancelled.is_set():
                        raise SiteError("the download was cancelled")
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


def _asked_wait_s(answer: requests.Response | None) -> float:
    """Retry-After holds seconds or a date."""
    asked = "" if answer is None else answer.headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return float(asked)
    try:
        return parsedate_to_datetime(asked).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0.0
