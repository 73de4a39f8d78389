"""Journals one stream of a bed: all of its ECG, its events, and a strip for each alert."""

import math
import zlib
from collections.abc import Sequence

from monitor.config.station import StationSettings
from monitor.events import Alert, Beat, Event, State
from monitor.journal.schema import BLOCK_S
from monitor.journal.strip import Strip
from monitor.journal.writer import JournalWriter
from monitor.signal.ring import RingBuffer
from replay.stream import Samples, StreamInfo

RECENT_S = 90
"""How much ECG is kept. Samples may run 30 s ahead of the events and every strip is still whole."""


class Recorder:
    """Give it the samples as they come, and then their events."""

    def __init__(
        self, journal: JournalWriter, stream: StreamInfo, origin: str, settings: StationSettings
    ) -> None:
        self._journal = journal
        self._stream = stream
        self._settings = settings
        self._short_strips: list[Alert] = []
        self.recent = RingBuffer(math.ceil(RECENT_S * stream.fs), len(stream.leads))
        self._stores_ecg = settings.store_ecg and bool(stream.leads)
        self._block_rows = math.floor(BLOCK_S * stream.fs)
        self._block_first = self._flushed = 0
        # First blocks differ in length, so that a ward's beds are not all compressed at once.
        self._block_stop = self._block_rows - zlib.crc32(stream.bed.encode()) % self._block_rows
        journal.add_bed(stream, origin)
        journal.limit_ecg(settings)

    def add_samples(self, samples: Samples) -> None:
        """Take the next samples. They are stored by the block, or sooner by `flush`."""
        while self._stores_ecg and len(samples) >= (room := self._block_stop - self.recent.total):
            self.recent.extend(samples[:room])
            samples = samples[room:]
            self._store_block()
        self.recent.extend(samples)

    def add_pacing_pulses(self, times_s: Sequence[float]) -> None:
        """Add the times of a pacemaker's pulses to the journal."""
        self._journal.add_pacing_pulses(self._stream.bed, times_s)

    def flush(self) -> None:
        """Add the samples of the unfinished block to the journal, so that a kill loses none."""
        if self._stores_ecg and self._flushed < self.recent.total and not self._journal.error:
            self._journal.add_recent_ecg(self._stream.bed, self._since(self._flushed))
            self._flushed = self.recent.total

    def record(self, events: Sequence[Event]) -> None:
        """Add events to the journal. A new alert gets the ECG so far, and more when it is there."""
        self._journal.add_beats(self._stream.bed, (e for e in events if isinstance(e, Beat)))
        for event in events:
            if not isinstance(event, Beat):
                self._journal.add_event(event)
            if isinstance(event, Alert) and event.state is State.RAISED and self._stream.leads:
                self._store_strip(event)
                if not self._is_whole(event):
                    self._short_strips.append(event)
        for alert in [alert for alert in self._short_strips if self._is_whole(alert)]:
            self._short_strips.remove(alert)
            self._store_strip(alert)

    def note_progress(self, t: float) -> None:
        """Note how far the bed has been analyzed."""
        self._journal.extend_bed(self._stream.bed, t)

    def close(self, end_s: float) -> None:
        """Store the block and the strips that the end of the stream cuts short."""
        if self._stores_ecg and self._block_first < self.recent.total:
            self._store_block()
        while self._short_strips:
            self._store_strip(self._short_strips.pop())
        self.note_progress(end_s)

    def latest(self) -> Strip:
        """The ECG that is still held, valid until more is added."""
        return self._since(self.recent.oldest)

    def _store_block(self) -> None:
        self._journal.add_ecg(self._stream.bed, self._since(self._block_first))
        self._block_first = self._flushed = self.recent.total
        self._block_stop = self.recent.total + self._block_rows

    def _since(self, first: int, stop: int | None = None) -> Strip:
        stream = self._stream
        samples = self.recent.since(first)[: stop and stop - first]
        return Strip(stream.start_s + first / stream.fs, stream.fs, stream.leads, samples)

    def _row_at(self, t: float) -> int:
        return round((t - self._stream.start_s) * self._stream.fs)

    def _is_whole(self, alert: Alert) -> bool:
        return self._row_at(alert.t + self._settings.strip_after_s) <= self.recent.total

    def _store_strip(self, alert: Alert) -> None:
        stream, recent = self._stream, self.recent
        stop = min(self._row_at(alert.t + self._settings.strip_after_s), recent.total)
        first = min(self._row_at(alert.t), stop) - round(self._settings.strip_before_s * stream.fs)
        first = max(first, recent.oldest)
        if first < stop:
            self._journal.add_strip(alert.id, self._since(first, stop))
