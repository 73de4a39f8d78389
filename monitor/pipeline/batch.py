"""Runs inputs through the analysis in-process, into lines, annotation files and a journal."""

import contextlib
import dataclasses
import functools
import logging
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from monitor.analyzers.tick import Tick
from monitor.config.profile import Config
from monitor.events import Alert, Beat, Event, Finding, State
from monitor.journal.annotations import write_annotations
from monitor.journal.lines import event_line, header_lines
from monitor.journal.recorder import Recorder
from monitor.journal.wording import clock
from monitor.journal.writer import JournalWriter
from monitor.pipeline.monitor import analyze_ticks
from monitor.pipeline.parallel import parallel_imap
from monitor.pipeline.ticker import beat_ticks, sample_ticks
from monitor.signal.jit import on_compile
from monitor.signal.ring import RingBuffer
from replay.beds import free_bed, origin_of
from replay.errors import Complaints, InputError, printable
from replay.physionet.catalog import locate_record
from replay.sources import SourceOptions, open_beats, open_source
from replay.stream import Samples, StreamInfo

_log = logging.getLogger(__name__)

_JOURNAL_PATIENCE_S = 60.0
_PIECE_S = 10
_COMMIT_EVERY_S = 60


@dataclasses.dataclass(frozen=True, slots=True)
class Batch:
    """What to do with each input."""

    config: Config
    options: SourceOptions
    style: str
    beats: str | None
    annotations: Path | None
    journal: tuple[Path, int] | None
    """The file and the run."""

    def run(
        self, names: Sequence[str], jobs: int | None, scheduler: str | None, complaints: Complaints
    ) -> Iterator[str]:
        """The lines of all inputs, in their order."""
        yield from header_lines(self.style)
        named = list(zip(names, _suffixes(names), strict=True))
        if not scheduler and (jobs == 1 or len(names) == 1 or "-" in names):
            for name, suffix in named:
                with complaints.catching():
                    yield from self._lines(name, suffix)
            return
        for lines, problem in parallel_imap(self._collect, named, "analyze", jobs, scheduler):
            yield from lines
            if problem:
                complaints.add(problem)

    def _lines(self, name: str, suffix: str) -> Iterator[str]:
        """Analyze one input, and give its lines as they come. `suffix` is added to its bed."""
        _say_when_compiling()
        with contextlib.ExitStack() as stack:
            stream, ticks, recorder = self._open(name, suffix, stack)
            tally, kept = _Tally(stream), []
            for event in analyze_ticks(stream, tally.follow(ticks), self.config):
                tally.count(event)
                if recorder:
                    recorder.record([event])
                if self.annotations and not isinstance(event, Finding):
                    kept.append(event)
                if isinstance(event, Alert) or (
                    isinstance(event, Finding) and self.style != "text"
                ):
                    yield event_line(event, self.style)
            if recorder:
                recorder.close(tally.end_s)
        if self.annotations:
            write_annotations(self.annotations, stream, kept, tally.end_s)
        if self.style == "text":
            yield from tally.summary()

    def _collect(self, named: tuple[str, str]) -> tuple[list[str], Exception | None]:
        lines: list[str] = []
        try:
            lines.extend(self._lines(*named))
        except (InputError, OSError) as error:
            return lines, error
        return lines, None

    def _open(
        self, name: str, suffix: str, stack: contextlib.ExitStack
    ) -> tuple[StreamInfo, Iterator[Tick], Recorder | None]:
        if self.beats:
            stream, times_s = open_beats(name, self.beats, self.options)
        else:
            source = open_source(name, self.options)
            stream = source.info
        stream = dataclasses.replace(stream, bed=stream.bed + suffix)
        recorder = None
        if self.journal:
            journal = stack.enter_context(_writing(*self.journal))
            recorder = Recorder(journal, stream, origin_of(name), self.config.station)
        if self.beats:
            ticks = beat_ticks(stream, times_s.tolist())
        elif recorder:
            ticks = sample_ticks(stream, _keeping(source.blocks(), recorder.recent, stream.fs))
        else:
            ticks = sample_ticks(stream, source.blocks())
        return stream, _committing(ticks, journal) if recorder else ticks, recorder


def _suffixes(names: Sequence[str]) -> Iterator[str]:
    """What keeps apart the beds of inputs with one name. A missing input takes no name."""
    stems = [Path(name).stem for name in names]
    uses, taken, seen = Counter(stems), set(stems), set[str]()
    for name, stem in zip(names, stems, strict=True):
        is_rival = uses[stem] > 1 and _is_there(name)
        bed = free_bed(stem, taken) if is_rival and stem in seen else stem
        taken.add(bed)
        if is_rival:
            seen.add(stem)
        yield bed.removeprefix(stem)


def _is_there(name: str) -> bool:
    with contextlib.suppress(InputError):
        return name.startswith("sim:") or Path(name).is_file() or bool(locate_record(name))
    return False


@functools.cache
def _say_when_compiling() -> None:
    said = False

    def say(_compiling: bool) -> None:
        nonlocal said
        if not said:
            said = True
            _log.warning("compiling the analyzers with numba; this happens once")

    on_compile(say)


@contextlib.contextmanager
def _writing(path: Path, run: int) -> Iterator[JournalWriter]:
    journal = JournalWriter(path, run, _JOURNAL_PATIENCE_S)
    try:
        yield journal
    finally:
        journal.close()
    if journal.rows_lost:
        raise InputError(f"{path}: cannot write the journal: {journal.error}")


def _keeping(blocks: Iterable[Samples], recent: RingBuffer, fs: float) -> Iterator[Samples]:
    """In pieces so short that an alert's ECG is still held when the alert comes."""
    size = round(_PIECE_S * fs)
    for block in blocks:
        for first in range(0, len(block), size):
            recent.extend(block[first : first + size])
            yield block[first : first + size]


def _committing(ticks: Iterable[Tick], journal: JournalWriter) -> Iterator[Tick]:
    for count, tick in enumerate(ticks):
        if count % _COMMIT_EVERY_S == 0:
            journal.commit()
        yield tick


class _Tally:
    """The closing lines of the text format."""

    def __init__(self, stream: StreamInfo) -> None:
        self.end_s = stream.start_s
        self._stream = stream
        self._beats: Counter[str] = Counter()
        self._intervals = 0
        self._intervals_s = 0.0
        self._alerts = 0
        self._last_findings: dict[str, Finding] = {}

    def follow(self, ticks: Iterable[Tick]) -> Iterator[Tick]:
        for tick in ticks:
            self.end_s = tick.t
            yield tick

    def count(self, event: Event) -> None:
        if isinstance(event, Beat):
            self._beats[event.label] += 1
            if event.rr_s > 0:
                self._intervals += 1
                self._intervals_s += event.rr_s
        elif isinstance(event, Finding):
            self._last_findings[event.analyzer] = event
        elif event.state is State.RAISED:
            self._alerts += 1

    def summary(self) -> Iterator[str]:
        for finding in sorted(self._last_findings.values(), key=lambda finding: finding.t):
            yield event_line(finding, "text")
        labels = ", ".join(f"{count} {label}" for label, count in self._beats.most_common())
        parts = [f"{self._beats.total()} beats" + (f" ({labels})" if labels else "")]
        if self._intervals:
            parts.append(f"{60 * self._intervals / self._intervals_s:.0f}/min")
        parts.append(f"{self._alerts} alert{'' if self._alerts == 1 else 's'}")
        yield printable(f"{clock(self.end_s)}  {self._stream.bed}      end: {', '.join(parts)}")
