"""Two scorings of the same records: how they differ, and in which records."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from monitor.scoring.assessment import RecordScore
from monitor.scoring.measures import Difference, Ratio, differences
from monitor.scoring.tables import Table

_RECORDS_LISTED = 10
_ALWAYS_LISTED = ("announced_per_day", "raised_per_day")
_BY_KIND = ("_alerts_per_h", "_announced_per_day")


class _Change(NamedTuple):
    is_overall: bool
    """Not the rate of one kind of alert, which a single rare alert can double."""
    influence: float
    """How far this record alone moves the gross value, as a share of it."""
    record: str
    measure: str
    first: float
    second: float


def comparison_tables(
    first: Sequence[RecordScore], second: Sequence[RecordScore], names: tuple[str, str]
) -> list[Table]:
    """The measures that differ, with paired intervals, and the records that changed most."""
    found = differences(
        *([(each.name, each.measures) for each in side] for side in (first, second))
    )
    found = dict(sorted(found.items(), key=lambda item: item[0].endswith(_BY_KIND)))
    changed = {name: each for name, each in found.items() if _differ(each.first, each.second)}
    same = sum(not math.isnan(each.first) for name, each in found.items() if name not in changed)
    title = (
        f"{names[0]} against {names[1]} on {len(first)} record{'s' * (len(first) != 1)}, with "
        f"paired intervals by patient; {same} measures are equal"
    )
    rows: list[list[object]] = [
        [name, *each] for name, each in found.items() if name in (*changed, *_ALWAYS_LISTED)
    ]
    tables = [Table(title, ["Measure", *names, "Difference", "95 % CI from", "to"], rows)]
    if changes := _greatest_changes(first, second, changed):
        rows = [list(change[2:]) for change in changes[:_RECORDS_LISTED]]
        title = f"The records that changed most, of {len(changes)} that changed"
        tables.append(Table(title, ["Record", "Measure", *names], rows))
    return tables


def _greatest_changes(
    first: Sequence[RecordScore], second: Sequence[RecordScore], changed: Mapping[str, Difference]
) -> list[_Change]:
    """For each record that changed, the measure on which it had the most influence."""
    greatest: dict[str, _Change] = {}
    for name, totals in changed.items():
        pairs = [
            (one.name, one.measures[name], other.measures[name])
            for one, other in zip(first, second, strict=True)
            if name in one.measures and name in other.measures
        ]
        part, whole = (sum(old[side] for *_, old in pairs) for side in (0, 1))
        size = max((abs(value) for value in totals[:2] if not math.isnan(value)), default=0)
        for record, new, old in pairs:
            if not _differ(new.value, old.value):
                continue
            swapped = Ratio(part - old.part + new.part, whole - old.whole + new.whole, new.scale)
            moved = abs(swapped.value - totals.second)
            influence = moved / size if size and not math.isnan(moved) else 0.0
            is_overall = not name.endswith(_BY_KIND)
            change = _Change(is_overall, influence, record, name, new.value, old.value)
            greatest[record] = max(change, greatest.get(record, change), key=lambda each: each[:2])
    return sorted(greatest.values(), key=lambda change: change[:2], reverse=True)


def _differ(one: float, other: float) -> bool:
    return not (math.isclose(one, other) or (math.isnan(one) and math.isnan(other)))
