"""Finds and reads the RR intervals in a table."""

import itertools
from collections.abc import Iterable

import numpy as np

from replay.errors import InputError
from replay.files.channels import names_ecg
from replay.files.intervals import MAX_INTERVALS, holds_intervals, names_intervals, spans_between
from replay.files.scale import Raw
from replay.files.tables.columns import Column, Outline, read_column
from replay.files.tables.layout import is_named_time
from replay.options import SourceOptions


def find_interval_columns(table: Outline, options: SourceOptions) -> list[Column]:
    """The column of intervals, then that of their times if there is one. Empty for samples."""
    rising = [column for column in table.columns if column.pace and len(column.values) > 3]
    rising.sort(key=lambda column: not is_named_time(column))
    others = [column for column in table.columns if column not in rising]
    if any(names_ecg(column.name) and not names_intervals(column.name) for column in others):
        return []
    # Beside samples, the last interval is repeated from row to row.
    named = [
        column
        for column in table.columns
        if names_intervals(column.name)
        and 10 * np.sum(column.values[1:] > column.values[:-1]) >= len(column.values) - 10
    ]
    for column in named + others:
        for clock in rising:
            if clock is not column and spans_between(clock.values, column.values):
                return [column, clock]
    times = [column for column in rising if is_named_time(column) and column not in named][:1]
    if named:
        return [named[0], *times]
    is_sampled = table.preamble.fs or table.preamble.unit or times
    if len(others) == 1 and not is_sampled and holds_intervals(others[0].values, options.fs):
        return others
    return []


def read_intervals(table: Outline, columns: list[Column], lines: Iterable[str]) -> Raw:
    """A row for each interval: its time stamp or NaN, and itself. NaN if its row is garbled."""
    rows = filter(None, map(table.dialect.split, itertools.islice(lines, table.header_lines, None)))
    pieces, count = [np.empty((0, 2))], 0
    while batch := list(itertools.islice(rows, 1 << 14)):
        if (count := count + len(batch)) > MAX_INTERVALS:
            raise InputError(f"it has more than the limit of {MAX_INTERVALS:,} intervals")
        pieces.append(np.full((len(batch), 2), np.nan))
        for place, column in zip((1, 0), columns, strict=False):
            cells = ["".join(row[column.place : column.place + 1]) for row in batch]
            pieces[-1][:, place] = read_column(table.dialect, cells, column.is_clock)
    return np.concatenate(pieces)
