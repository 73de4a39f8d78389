"""Plain-text tables, which are valid Markdown too."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple


class Table(NamedTuple):
    """What `table` lays out."""

    title: str
    header: list[str]
    rows: list[list[object]]


def interval(low: float, high: float, digits: int = 2) -> str | None:
    """A confidence interval as a cell."""
    return None if math.isnan(low) else f"{low:z.{digits}f} to {high:z.{digits}f}"


def table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[object]], digits: int = 1
) -> str:
    """Lay out rows under a title. Floats get `digits` decimals; None and NaN become a dash."""
    lines = [list(header), *([_cell(value, digits) for value in row] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    body = []
    for first, *others in lines:
        cells = (cell.rjust(width) for cell, width in zip(others, widths[1:], strict=True))
        body.append(f"| {' | '.join([first.ljust(widths[0]), *cells])} |")
    return "\n".join([title, "", *body])


def _cell(value: object, digits: int) -> str:
    if isinstance(value, float):
        return "-" if math.isnan(value) else f"{value:z.{digits}f}"
    return "-" if value is None else str(value)
