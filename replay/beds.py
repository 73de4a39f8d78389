"""Gives each of a command's inputs a bed."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from pathlib import Path

from replay.errors import Complaints, encodable
from replay.sources import bed_name, expand_inputs, is_there


def each_input(inputs: Iterable[str], complaints: Complaints) -> Iterator[str]:
    """The inputs, with folders replaced by their records. A bad one stops no other."""
    for name in inputs:
        with complaints.catching():
            yield from expand_inputs([name])


def free_bed(wanted: str, taken: Container[str]) -> str:
    """`wanted`, or `wanted-2` and so on where two inputs have one name."""
    bed, number = wanted, 1
    while bed in taken:
        number += 1
        bed = f"{wanted}-{number}"
    return bed


def bed_suffixes(names: Sequence[str]) -> Iterator[str]:
    """What keeps apart the beds of inputs with one name. A missing input takes no name."""
    stems = [bed_name(Path(name)) for name in names]
    uses, taken, seen = Counter(stems), set(stems), set[str]()
    for name, stem in zip(names, stems, strict=True):
        is_rival = uses[stem] > 1 and is_there(name)
        bed = free_bed(stem, taken) if is_rival and stem in seen else stem
        taken.add(bed)
        if is_rival:
            seen.add(stem)
        yield bed.removeprefix(stem)


def origin_of(name: str) -> str:
    """The input as a journal notes it, so that it can be found from any folder."""
    is_path = Path(name).exists() or Path(f"{name}.hea").exists()
    return encodable(str(Path(name).resolve()) if is_path else name)
