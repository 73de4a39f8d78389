"""A device that sends a line of text for each sample, read like the rows of a table."""

import logging
import re
import time
from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from replay.devices.device import Device, Packet
from replay.errors import InputError
from replay.files.channels import NoEcgError
from replay.files.scale import LEAD_OFF, WINDOW_S, Raw, Scale, Size, find_scale, measure
from replay.files.tables.layout import Layout, detect_layout
from replay.files.tables.rows import RowReader
from replay.files.tables.table_file import START_LINES
from replay.leads import unique_leads
from replay.options import SourceOptions
from replay.stream import StreamInfo
from replay.units import COUNTS, MV_PER_UNIT, find_unit

_log = logging.getLogger(__name__)

_CLOCK_RESET_S = 2.0
_PATIENCE_S = 10.0  # for the first line, where only the lines can tell the rate
_LISTEN_S = 1.5
_LISTEN_FOR_FILE_S = 0.3


class LineDevice(Device):
    """The stream is described by the first lines if they come in time, else by the options."""

    def __init__(self, name: str, bed: str, options: SourceOptions, patience_s: float) -> None:
        """`patience_s` is how long to wait for a first line although the rate is given."""
        super().__init__(name, options)
        self._backlog: list[str] = []
        self._layout: Layout | None = None
        if options.fs:
            ended = self._listen(patience_s, _LISTEN_FOR_FILE_S)
        else:
            ended = self._listen(_PATIENCE_S, _LISTEN_S)
        if not any(map(str.strip, self._backlog)) and (ended or not options.fs):
            raise InputError(
                "nothing came from it" + "; to wait for it, pass --fs HZ" * (not ended)
            )

        if options.fs and not ended and _count_numeric(self._backlog) < WINDOW_S * options.fs:
            fs = options.fs
            leads = unique_leads("" if lead.isdecimal() else lead for lead in options.leads or [""])
            if find_unit(options.unit or "") in MV_PER_UNIT:
                self._scale = find_scale(name, [find_unit(options.unit or "")] * len(leads), None)
        else:
            layout = self._layout = detect_layout(name, self._backlog[:START_LINES], options)
            fs, leads = layout.fs, layout.leads
            size = measure(RowReader(layout, quiet=True).feed(self._backlog), fs)
            if size or all(unit in MV_PER_UNIT for unit in layout.units):
                self._scale = layout.scale(size)
        calibrated = bool(self._scale and self._scale.calibrated)
        self.info = StreamInfo(bed, fs, leads, calibrated, round(options.from_s * fs) / fs)

    @abstractmethod
    def _read_lines(self) -> list[str] | None:
        """The lines that come within a moment, or None at the end."""

    def _listen(self, patience_s: float, listen_s: float) -> bool:
        """Gather the first lines. True if there will be no more."""
        deadline = time.monotonic() + patience_s
        while time.monotonic() < deadline and len(self._backlog) < START_LINES:
            if (lines := self._read_lines()) is None:
                return True
            if lines and not self._backlog:
                deadline = time.monotonic() + listen_s
            self._backlog += lines
        return False

    def _find_scale(self, size: Size | None) -> Scale:
        if self._layout is None:  # the leads have been off throughout
            return find_scale(self._name, [COUNTS] * len(self.info.leads), size)
        return self._layout.scale(size)

    def _receive(self) -> Iterator[Packet]:
        return map(Packet, self._rows())

    def _rows(self) -> Iterator[Raw]:
        if self._layout is None:
            yield from self._await_layout()
        if self._layout is None:
            return
        reader = RowReader(self._layout)
        lines: list[str] | None
        lines, self._backlog = self._backlog, []
        heard_at = time.monotonic()
        while lines is not None:
            if lines:
                yield from reader.feed(lines)
                heard_at = time.monotonic()
            lines = self._read_lines()
            if lines and self.loses_samples and time.monotonic() - heard_at > _CLOCK_RESET_S:
                reader.restart()  # the outage is timed by our clock, not also by the device's
            yield self._nothing()
        yield from reader.finish()

    def _await_layout(self) -> Iterator[Raw]:
        """Gather lines until they show a layout. Meanwhile a lead can only be off."""
        width, warned = len(self.info.leads), False
        while self._layout is None:
            ended = (lines := self._read_lines()) is None
            self._backlog += lines or []
            if len(self._backlog) < WINDOW_S * self.info.fs and not ended:
                yield self._nothing()
                continue
            lead_off = sum(line.strip() == "!" for line in self._backlog)
            try:
                if _count_numeric(self._backlog) >= (1 if ended else 20):
                    self._layout = self._fitted(self._backlog[:START_LINES])
                    return
            except NoEcgError:
                if ended:
                    raise
            if not lead_off and not warned:
                warned = True
                _log.warning("%s: its lines hold no samples; is the baud rate right?", self._name)
            self._backlog = []
            yield np.full((lead_off, width), LEAD_OFF)
            if ended:
                return

    def _fitted(self, lines: list[str]) -> Layout:
        """The layout of these lines, cut to the leads that the stream was announced with."""
        layout, width = detect_layout(self._name, lines, self._options), len(self.info.leads)
        if len(layout.leads) < width:
            raise InputError("--leads names a column twice")
        if len(layout.leads) > width:
            more = "%s: reading its first lead only; for all, pass --leads %s"
            _log.warning(more, self._name, ",".join(layout.leads))
        return layout.first_leads(width)


def _count_numeric(lines: list[str]) -> int:
    return sum(bool(re.search(r"\d", line)) for line in lines)
