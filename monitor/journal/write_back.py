"""Copies a journal's write-ahead log into its file from a thread, so that no alert waits for it."""

import contextlib
import sqlite3
import threading
from pathlib import Path

WAL_PAGES = 10_000
"""The writer itself copies what is left of a log this long, which lets the log start over."""
_EVERY_S = 0.25


class WriteBack:
    """SQLite calls this a checkpoint. It flushes the disk, which can take a tenth of a second."""

    def __init__(self, path: Path) -> None:
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(path,), daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """End the thread."""
        self._stopping.set()
        self._thread.join()

    def _run(self, path: Path) -> None:
        # The writer meets the same errors, and reports them.
        with (
            contextlib.suppress(sqlite3.Error),
            contextlib.closing(sqlite3.connect(path, timeout=0)) as database,
        ):
            while not self._stopping.wait(_EVERY_S):
                with contextlib.suppress(sqlite3.Error):
                    database.execute("PRAGMA wal_checkpoint(PASSIVE)")
