"""How the lines of a table are cut into cells, and the cells read as numbers."""

import csv
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from replay.files.scale import LEAD_OFF

_LONGEST_VALUE = 64
_FEW_LINES = 150
_SEPARATORS = ("\t", ";", "|", ",", " ")
_PADDING = " \t\xa0\u202f\"'\x1a\0"
_MISSING = frozenset({"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"})
_SIGNS = str.maketrans("−–", "--", "\xa0\u202f'’")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?inf(inity)?")
# The labels that Arduino's serial plotter takes, as in "ECG:512".
_LABEL = re.compile(r"(e[ck]g|raw|adc|value|signal|ch|a)\d? ?[:=] ?")
_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}( \d{3})+([.,]\d+)?")
_CLOCK = re.compile(r"(?<![\d:])(?:(\d{1,6}):)?(\d{1,6}):(\d\d(?:[.,]\d+)?)(?: ?([ap])\.?m)?")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d+)?")
    for mark, other in (".,", ",.")
}
_HALVES = re.compile(
    r"(-?(?:0|[1-9]\d{0,15}|[1-9]\d{0,2}(?:\.\d{3})+))(?:,(\d+(?:[eE][+-]?\d+)?))?"
)
_SERIAL_MONITOR = re.compile(r"\s*(\d\d?:\d\d:\d\d[.,]\d+) ?-> ?")  # the Arduino IDE's stamp
_UNIT = re.compile(r"(?<=\d) ?([mnuµμ]?[sv])$")
_LEDGER_MINUS = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")


@dataclass(frozen=True, slots=True)
class Dialect:
    """How a table is written."""

    separator: str | None
    """None for a single column. A space stands for any run of blanks."""
    thousands: str = ""
    """The mark that groups digits, if any does. Otherwise both marks are decimal."""
    rejoin: bool = False
    """Whether there is one column, which the separator cuts at its decimal commas."""

    def split(self, line: str) -> list[str]:
        """The cells of a line, without quotes and blanks, and without empty ones at the end."""
        if "->" in line and (stamped := _SERIAL_MONITOR.match(line)):
            return [stamped[1], *self.split(line[stamped.end() :])]
        line = line.partition("\t#")[0]  # LabChart's comments
        if self.separator is None:
            cells = [line.rstrip(",;")]
        elif self.separator == " ":
            cells = re.findall(r"\"[^\"]*\"|'[^']*'|[^ \t]+", line)
        elif '"' in line:
            line = line.replace("\0", "")
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        cells = [cell.strip(_PADDING) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if self.rejoin and _HALVES.fullmatch(number := _joined(cells)):
            return [number]
        return cells

    def number(self, cell: str) -> float | None:
        """The value of a cell: NaN if it is missing, and None if it is no number."""
        if len(cell) > _LONGEST_VALUE:
            return None
        text = _UNIT.sub("", unicodedata.normalize("NFKC", cell.translate(_SIGNS)).lower())
        if text == "!":
            return LEAD_OFF
        if text in _MISSING:
            return math.nan
        if label := _LABEL.match(text):
            text = text[label.end() :]
        if negative := _LEDGER_MINUS.fullmatch(text):
            text = f"-{negative[1] or negative[2]}"
        if _SPACED_THOUSANDS.fullmatch(text):
            text = text.replace(" ", "")
        if self.thousands and _GROUPED[self.thousands].fullmatch(text):
            text = text.replace(self.thousands, "")
        text = text.replace(",", ".")
        if not _NUMBER.fullmatch(text):
            return None
        return value if math.isfinite(value := float(text)) else math.nan

    def is_value(self, cell: str) -> bool:
        """Whether a cell holds a number or a time."""
        if (number := self.number(cell)) is not None:
            return not math.isnan(number)
        return clock_seconds(cell) is not None


def clock_seconds(cell: str) -> float | None:
    """The seconds of a date with its time, or of a time such as 1:02:03.5."""
    if len(cell) > _LONGEST_VALUE or not (clock := _CLOCK.search(text := cell.lower())):
        return None
    before, after = text[: clock.start()], text[clock.end() :]
    if not re.fullmatch(r"[\[(]?([\d/., -]*[t ]?|.{0,9}\d{4},? )", before) or len(after) > 13:
        return None
    if before[4:5] == "-":
        try:
            instant = datetime.fromisoformat(cell)
            return instant.replace(tzinfo=instant.tzinfo or UTC).timestamp()
        except ValueError:
            pass
    hours = int(clock[1] or 0)
    if clock[4]:
        hours = hours % 12 + 12 * (clock[4] == "p")
    return hours * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))


def stated_unit(cell: str) -> str:
    """The unit in a cell such as `5 ms`, or nothing."""
    unit = _UNIT.search(cell.lower())
    return unit[1] if unit else ""


def detect_dialect(lines: Sequence[str]) -> Dialect:
    """The dialect under which these rows of data make the most sense."""
    present = [mark for mark in _SEPARATORS if sum(mark in line for line in lines) > len(lines) / 2]
    dialects = (_with_thousands(Dialect(separator), lines) for separator in [*present, None])
    dialect = max(dialects, key=lambda dialect: _legibility(dialect, lines))
    if _is_cut_at_decimal_commas(dialect, lines):
        return _with_thousands(Dialect(dialect.separator, rejoin=True), lines)
    return dialect


def _is_cut_at_decimal_commas(dialect: Dialect, lines: Sequence[str]) -> bool:
    """Tells 215,045 as one number from two columns, in which no number starts with a zero."""
    numbers = [_joined(dialect.split(line)) for line in lines]
    halves = [match for number in numbers if (match := _HALVES.fullmatch(number))]
    if not dialect.separator or len(halves) < 0.9 * len(lines):
        return False
    wholes = [float(match[1].replace(".", "")) for match in halves]
    if wholes == sorted(set(wholes)):  # a time column
        return False
    decimals = [match[2] or "" for match in halves]
    return (
        any(re.match(r"-0,|.*,0\d", match[0]) for match in halves)
        or (max(map(len, decimals)) == 1 and len(set(decimals)) > 3)
        or (len(lines) < _FEW_LINES and max(wholes) < 3)  # intervals in seconds, such as 0,814
    )


def _joined(cells: list[str]) -> str:
    return ",".join(cells).translate(_SIGNS)


def _with_thousands(dialect: Dialect, lines: Sequence[str]) -> Dialect:
    cells = [cell.translate(_SIGNS) for line in lines for cell in dialect.split(line)]
    numbers = [cell.lstrip("+-") for cell in cells if re.fullmatch(r"[+-]?[\d.,]+", cell)]
    for mark, other in (",.", ".,"):
        marked = [number for number in numbers if mark in number]
        if not marked or not all(map(_GROUPED[mark].fullmatch, marked)):
            continue
        # 1,650 alone may be a decimal. It is not beside 1.5 or 1,650,000, nor where the numbers
        # without a mark go up to 999 and no further.
        digits = max((len(number) for number in numbers if number.isdecimal()), default=0)
        if digits == 3 or any(other in number or number.count(mark) > 1 for number in numbers):
            return replace(dialect, thousands=mark)
    return dialect


def _legibility(dialect: Dialect, lines: Sequence[str]) -> float:
    """The share of the characters that lie in numbers and times."""
    cells = [cell for line in lines for cell in dialect.split(line)]
    legible = sum(len(cell) for cell in cells if dialect.is_value(cell))
    return round(legible / max(sum(map(len, cells)), 1), 1)
