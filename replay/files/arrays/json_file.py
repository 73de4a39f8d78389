"""JSON, and JSON with a value on each line."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from replay.errors import InputError
from replay.files.arrays.variables import MAX_DEPTH, find_contents
from replay.files.contents import Contents
from replay.files.tables.cells import Dialect, clock_seconds
from replay.files.text import decode, read_whole
from replay.stream import MAX_LEADS


def read(path: Path) -> Contents:
    """Samples are lists of numbers, or the same key in a list of objects."""
    text = decode(read_whole(path))
    try:
        try:
            tree = json.loads(text)
        except json.JSONDecodeError:
            tree = [json.loads(line) for line in text.splitlines() if line.strip()]
        return find_contents(_with_arrays(tree, 0))
    except RecursionError as error:
        raise InputError(f"it is nested deeper than the limit of {MAX_DEPTH}") from error


def _with_arrays(node: Any, depth: int) -> Any:
    if depth > MAX_DEPTH:
        raise RecursionError
    if isinstance(node, dict):
        return {key: _with_arrays(child, depth + 1) for key, child in node.items()}
    if not isinstance(node, list) or not node:
        return node
    if (
        isinstance(node[0], dict)
        and all(isinstance(each, dict) for each in node)
        and _are_rows(node)
    ):
        columns = {key: [row.get(key) for row in node] for key in node[0]}
        return _with_arrays({key: _joined(column) for key, column in columns.items()}, depth)
    if isinstance(node[0], str) and clock_seconds(node[0]) is not None:
        node = [clock_seconds(str(each)) for each in node]
    elif any(isinstance(each, str) for each in node):
        numbers = [Dialect(None).number(str(each)) for each in node]
        node = numbers if numbers.count(None) < len(node) / 10 else node
    try:
        return np.array(node, float)  # null becomes NaN
    except (ValueError, TypeError):
        return [_with_arrays(child, depth + 1) for child in node]


def _are_rows(objects: list[dict[str, Any]]) -> bool:
    """Whether each is a sample or a packet of them, rather than a lead or a recording."""
    texts = {str([each for each in row.values() if isinstance(each, str)]) for row in objects[:3]}
    return len(objects) > MAX_LEADS or (len(objects) > 12 and len(texts) == 1)


def _joined(column: list[Any]) -> Any:
    """Packets end to end, and a value that never changes only once."""
    if all(isinstance(each, list) for each in column) and len(column[0]) > 12:
        return [sample for packet in column for sample in packet]
    is_constant = isinstance(column[0], str | int | float) and column.count(column[0]) == len(
        column
    )
    return column[0] if is_constant and len(str(column[0])) < 40 else column
