"""What WFDB and EDF records share: a header that states all, and samples found by number."""

import logging
from abc import abstractmethod
from collections.abc import Iterator, Sequence

from replay.files.recording import Recording, blaming
from replay.files.scale import Raw, Scale, find_scale, measure
from replay.options import SourceOptions
from replay.stream import Samples
from replay.units import COUNTS, MV_PER_UNIT, find_unit

_log = logging.getLogger(__name__)

_BLOCK_VALUES = 1 << 17  # what a reader holds at a time, whatever the length of the file


class SeekableRecord(Recording):
    """A record that is read in pieces, from any sample on."""

    def __init__(
        self, name: str, fs: float, length: int, units: Sequence[str], options: SourceOptions
    ) -> None:
        """Call this once `_read` works. `units` are the header's, for each lead."""
        if options.fs and abs(options.fs / fs - 1) > 1e-3:
            _log.warning("%s: --fs is not used, as the header states %g Hz", name, fs)
        self._name = name
        self._block_length = _BLOCK_VALUES // len(units)
        self._span = options.span(fs, length)
        self.duration_s = len(self._span) / fs
        self._scale = self._find_scale(units, options.unit and find_unit(options.unit), fs, length)

    @abstractmethod
    def _read(self, first: int, stop: int) -> Raw:
        """The samples with these numbers, in the header's units."""

    def blocks(self) -> Iterator[Samples]:
        with blaming(self._name):
            yield from map(self._scale.apply, self._pieces(self._span))

    def _pieces(self, span: range) -> Iterator[Raw]:
        for first in span[:: self._block_length]:
            yield self._read(first, min(first + self._block_length, span.stop))

    def _find_scale(self, units: Sequence[str], asked: str | None, fs: float, length: int) -> Scale:
        stated = [(find_unit(unit) or COUNTS) if unit else None for unit in units]
        if all(unit in MV_PER_UNIT for unit in stated):
            if asked and set(stated) != {asked}:
                _log.warning(
                    "%s: --unit is not used, as the header states %s", self._name, units[0]
                )
            return find_scale(self._name, stated, None)
        stated = [unit if unit in MV_PER_UNIT else asked or unit for unit in stated]
        return find_scale(self._name, stated, measure(self._pieces(range(length)), fs))
