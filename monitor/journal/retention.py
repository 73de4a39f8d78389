"""Deletes the oldest ECG of a journal, by age and by size. It never touches an event or a strip."""

import sqlite3

from monitor.config.station import StationSettings

_MOST_ROWS = 500
"""In one call, so that no alert waits for a long deletion."""


def delete_old_ecg(database: sqlite3.Connection, limits: StationSettings, now: float) -> bool:
    """Delete some of what is past the limits at this Unix time. Tells whether more may be left."""
    oldest_kept = now - 3600 * limits.keep_ecg_h
    (size,) = database.execute("SELECT bytes FROM ecg_size").fetchone()
    # Rows of `recent_ecg` grow old only where a station was killed.
    excess_bytes = {"ecg": size - 1e6 * limits.max_ecg_mb, "recent_ecg": 0}
    deleted = [_delete(database, *each, oldest_kept) for each in excess_bytes.items()]
    return _MOST_ROWS in deleted


def _delete(
    database: sqlite3.Connection, table: str, excess_bytes: float, oldest_kept: float
) -> int:
    query = f"SELECT id, unix_time, length(samples) FROM {table} ORDER BY id LIMIT {_MOST_ROWS}"
    last = None
    for row, unix_time, size in database.execute(query):
        if unix_time >= oldest_kept and excess_bytes <= 0:
            break
        last, excess_bytes = row, excess_bytes - size
    return database.execute(f"DELETE FROM {table} WHERE id <= ?", (last,)).rowcount if last else 0
