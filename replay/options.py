"""What a user can say about an input, and how it applies to any kind of input."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from replay.errors import InputError
from replay.leads import canonical_lead, unique_leads
from replay.stream import MAX_FS_HZ, MAX_LEADS, MIN_FS_HZ, Samples
from replay.units import COUNTS, find_unit

_ENDLESS = 1e18


@dataclass(frozen=True, slots=True)
class SourceOptions:
    """What a user can say about an input that the input does not say itself."""

    fs: float | None = None
    unit: str | None = None
    """V, mV, uV or counts."""
    leads: tuple[str, ...] | None = None
    """Chooses channels by name or by number from 1, or names the columns of a bare table."""
    from_s: float = 0.0
    to_s: float | None = None
    force: bool = False
    """Read a file although it does not look like a human's ECG."""

    def __post_init__(self) -> None:
        if self.fs is not None and not MIN_FS_HZ <= self.fs <= MAX_FS_HZ:
            raise InputError(f"--fs {self.fs:g} is outside {MIN_FS_HZ} to {MAX_FS_HZ} Hz")
        if self.unit is not None and find_unit(self.unit) is None:
            raise InputError(f"--unit {self.unit} is none of V, mV, uV and {COUNTS}")
        if not 0 <= self.from_s < math.inf:
            raise InputError("--from must be a time of 0 s or more")
        if self.to_s is not None and not self.to_s > self.from_s:
            raise InputError("--to must be later than --from")

    def span(self, fs: float, length: int) -> range:
        """The sample numbers between `from_s` and `to_s`, of `length` in all."""
        first = round(min(self.from_s * fs, length))
        if first >= length:
            raise InputError(f"--from {self.from_s:g} is past the end at {length / fs:g} s")
        return range(first, length if self.to_s is None else round(min(self.to_s * fs, length)))

    def bounds(self, fs: float) -> tuple[int, int | None]:
        """The first sample and the one to stop at, where the length is not known."""
        first = round(min(self.from_s * fs, _ENDLESS))
        return first, None if self.to_s is None else round(min(self.to_s * fs, _ENDLESS))

    def chosen(self, names: Sequence[str], shown: Sequence[str] | None = None) -> list[int]:
        """Where the channels that `leads` asks for are among `names`. An error lists `shown`."""
        known = [lead.lower() for lead in unique_leads(names)]
        places = []
        for lead in self.leads or ():
            if (name := canonical_lead(lead).lower()) in known:
                places.append(known.index(name))
            elif name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(names):
                places.append(int(name) - 1)
            else:
                among = ", ".join(unique_leads((shown or names)[:MAX_LEADS]))
                raise InputError(f"--leads: no channel {lead} among {among}")
        return list(dict.fromkeys(places))


def trimmed(blocks: Iterable[Samples], first: int, stop: int | None) -> Iterator[Samples]:
    """The samples from number `first` up to `stop`, of blocks that can only be read in order."""
    position = 0
    for block in blocks:
        piece = block[max(first - position, 0) : None if stop is None else stop - position]
        if len(piece) or not len(block):  # an empty block is a live source's sign of life
            yield piece
        position += len(block)
        if stop is not None and position >= stop:
            return
