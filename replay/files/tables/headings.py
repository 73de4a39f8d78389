"""Reads the names and units of a table's columns from the lines above them."""

import re
from typing import NamedTuple

from replay.files.tables.cells import Dialect
from replay.units import MV_PER_UNIT, find_seconds, find_unit

_LOOK_BACK_LINES = 6
_MOST_EMPTY_COLUMNS = 8
# In a table of one or two columns, a key and its value look like headings.
_KEY = re.compile(
    r"\W*((\w+[ _])?(name|patient|subject|birth|date of birth|dob|geburt)"
    r"|(lead|unit|ableitung|einheit)\W*[,;:=|\t])"
)
_NO_UNIT = re.compile(r"\W*|[hms:.]+|n/?a")


class Heading(NamedTuple):
    """Each is empty where it is not given."""

    name: str
    unit: str


def read_headings(
    dialect: Dialect, above: dict[int, str], width: int, first_row: int
) -> tuple[list[Heading], int]:
    """A heading for each column, and the number of the line at which the data begin.

    `above` has the lines before the first good row, by number. The last may be garbled rows.
    """
    units: list[str] = []
    begins = first_row
    numbers = list(above)[-_LOOK_BACK_LINES:]
    for number in reversed(numbers):
        line = above[number].lstrip("#% ")
        cells = dialect.split(
            re.sub(r" +(?=[(\[])", "", line) if dialect.separator == " " else line
        )
        if width <= 2 and _KEY.match(line.lower()):
            continue
        if width == 1 and (len(cells) > 1 or re.search(r"[,;:=\t]", line)):
            continue
        if any(map(dialect.is_value, cells)) and not all(map(str.isdecimal, filter(None, cells))):
            begins = number
        elif not units and number != numbers[0] and _is_row_of_units(cells):
            units = cells
        elif width <= len(cells) <= width + _MOST_EMPTY_COLUMNS:
            units += [""] * len(cells)
            return [split_unit(*each) for each in zip(cells, units, strict=False)], begins
    return [split_unit("", unit) for unit in (units + [""] * width)[:width]], first_row


def _is_row_of_units(cells: list[str]) -> bool:
    bare = [cell.lower().strip("()[] ") for cell in cells]
    sure = sum(find_unit(cell) in MV_PER_UNIT or bool(find_seconds(cell)) for cell in bare)
    blank = sum(bool(_NO_UNIT.fullmatch(cell)) and not find_seconds(cell) for cell in bare)
    return sure + blank == len(cells) or (sure > 1 and sure + blank >= len(cells) / 2)


def split_unit(name: str, unit: str = "") -> Heading:
    """Takes the unit off a name such as `II (mV)`, `ecg_uV` or `time/s`."""
    name, unit = name[:200], unit.lower().strip("()[]- ")
    bracketed = re.fullmatch(r"(.*?)[ _]*[(\[](?:in )?([^()\[\]]*)[)\]]", name)
    suffixed = re.fullmatch(r"(.*?)(?:(?:[ _]in)?[ _/,-]+|^)([^ _/,-]*)", name)
    if not (parts := bracketed or suffixed):
        return Heading(name, unit)
    stem, last = parts[1], parts[2].lower().strip()
    is_lead_v = not bracketed and last == "v" and stem.lower() in ("", "lead", "ecg lead")
    if find_unit(last) and not is_lead_v:
        return Heading(stem, unit or last)
    return Heading(name, unit or (last if find_seconds(last) else ""))
