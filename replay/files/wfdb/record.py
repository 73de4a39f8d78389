"""A WFDB record of any layout, at the rate of its ECG."""

import bisect
import dataclasses
import itertools
import logging
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from replay.errors import InputError
from replay.files.channels import choose_channels
from replay.files.scale import Raw
from replay.files.seekable import SeekableRecord
from replay.files.wfdb.annotations import Mark, read_marks
from replay.files.wfdb.header import NO_FILE, Header, Signal, read_header
from replay.files.wfdb.patient import describe_patient
from replay.files.wfdb.samples import SignalFile
from replay.leads import unique_leads
from replay.options import SourceOptions
from replay.stream import StreamInfo
from replay.units import MV_PER_UNIT, find_unit

_log = logging.getLogger(__name__)

_BEATS_HINT = "to analyze annotated beats alone, pass --beats EXT"
_LUDB_FOLDER = re.compile(r"ludb|lobachevsky.*")
_LUDB_GAIN = 1000.0


class WfdbRecord(SeekableRecord):
    """Gaps between segments, and leads that a segment lacks, are missing samples."""

    def __init__(self, name: str, path: Path, options: SourceOptions) -> None:
        self._path = path
        header = _with_true_gains(path, read_header(path))
        self._frame_fs = header.fs
        parts = _read_parts(path, header)
        signals = next((part.signals for part in parts if part.signals), ())
        if not signals:
            raise InputError(f"the record has annotations only; {_BEATS_HINT}")
        names = [signal.name for signal in signals]
        chosen = choose_channels(name, names, [signal.unit for signal in signals], options)
        wanted = {unique_leads(names)[place]: signals[place] for place in chosen}
        self._per_frame = max(signal.per_frame for signal in wanted.values())
        fs = header.fs * self._per_frame
        info = StreamInfo(path.name, fs, tuple(wanted))

        self._segments = [_Segment(path, part, wanted) for part in parts if part.frames != 0]
        self._starts = [0, *itertools.accumulate(segment.frames for segment in self._segments)]
        self._width, length = len(wanted), self._starts[-1] * self._per_frame
        if not length:
            raise InputError("the record has no samples")
        super().__init__(name, fs, length, [signal.unit for signal in wanted.values()], options)

        calibrated = self._scale.calibrated and all(s.calibrated for s in wanted.values())
        if calibrated and self._gains_contradict(wanted, min(length, round(10 * fs))):
            _log.warning("%s: its gains break III = II - I, so ST levels cannot be trusted", name)
            calibrated = False
        age, sex = describe_patient(path, header.comments)
        self.info = dataclasses.replace(
            info, calibrated=calibrated, start_s=self._span.start / fs, age=age, sex=sex
        )

    def marks(self) -> list[Mark]:
        annotated = Path(f"{self._path}.atr").is_file()
        return read_marks(self._path, "atr", self._frame_fs) if annotated else []

    def _read(self, first: int, stop: int) -> Raw:
        first_frame, stop_frame = first // self._per_frame, -(-stop // self._per_frame)
        raw = np.full(((stop_frame - first_frame), self._per_frame, self._width), np.nan)
        index = bisect.bisect_right(self._starts, first_frame) - 1
        while (start := self._starts[index]) < stop_frame:
            begin, end = max(start, first_frame), min(self._starts[index + 1], stop_frame)
            self._segments[index].fill(raw[begin - first_frame : end - first_frame], begin - start)
            index += 1
        return raw.reshape(-1, self._width)[first % self._per_frame :][: stop - first]

    def _gains_contradict(self, wanted: dict[str, Signal], length: int) -> bool:
        """Whether Einthoven's law holds for the counts but not once the gains are applied."""
        limbs = ("I", "II", "III")
        if not set(limbs) <= set(wanted):
            return False
        gains = np.array([wanted[lead].gain for lead in limbs])
        if np.ptp(gains) == 0:
            return False
        mv = self._read(0, length)[:, [list(wanted).index(lead) for lead in limbs]]
        mv = mv[np.isfinite(mv).all(axis=1)]
        law = np.array([1, -1, 1])
        return len(mv) > 1 and bool(
            np.std(mv @ law) > 3 * np.std(mv @ (law * gains / gains.mean()))
        )


def _with_true_gains(record: Path, header: Header) -> Header:
    """Undo LUDB's published gains, which scale each lead to 1 mV: its counts are microvolts."""
    folders = (folder.name.lower() for folder in record.absolute().parents[:3])
    is_ludb = any(map(_LUDB_FOLDER.fullmatch, folders)) and record.name.isdecimal()
    if not is_ludb or len({signal.gain for signal in header.signals}) < 2:
        return header
    signals = tuple(signal._replace(gain=_LUDB_GAIN, baseline=0) for signal in header.signals)
    return dataclasses.replace(header, signals=signals)


def _read_parts(path: Path, header: Header) -> Sequence[Header]:
    """The header of each segment, with its length. A plain record is its own only segment."""
    if not header.segments:
        return [header]
    total = sum(frames for _, frames in header.segments)
    if header.frames not in (None, total):
        raise InputError(f"the header promises {header.frames} frames, its segments have {total}")
    parts = []
    for name, frames in header.segments:
        if name == NO_FILE:
            parts.append(Header(header.fs, frames, (), (), ()))
        elif (path.parent / f"{name}.hea").is_file():
            parts.append(dataclasses.replace(read_header(path.parent / name), frames=frames))
        else:
            raise InputError(f"the header of its segment {name} is missing")
        if parts[-1].segments or abs(parts[-1].fs / header.fs - 1) > 1e-6:
            raise InputError(f"its segment {name} has another rate, or segments of its own")
    return parts


class _Segment:
    """A stretch of a record in which the signals and their files stay the same."""

    def __init__(self, record: Path, header: Header, wanted: dict[str, Signal]) -> None:
        leads = unique_leads(signal.name for signal in header.signals)
        self._files: dict[str, SignalFile] = {}
        self._columns: list[tuple[int, Signal, int]] = []  # with the signal's place in its file
        for place, (lead, signal) in enumerate(zip(leads, header.signals, strict=True)):
            if lead not in wanted or signal.file == NO_FILE or signal.format == 0:
                continue
            if signal.file not in self._files:
                self._files[signal.file] = _open_file(record, header, signal.file)
            in_file = sum(other.file == signal.file for other in header.signals[:place])
            gain = signal.gain * _mv_per(wanted[lead].unit) / _mv_per(signal.unit)
            self._columns.append((list(wanted).index(lead), signal._replace(gain=gain), in_file))
        lengths = (file.frames for file in self._files.values())
        self.frames = header.frames or min(lengths, default=0)

    def fill(self, raw: Raw, first: int) -> None:
        """Write into `raw`, by frame, sample of the frame and lead, from this frame on."""
        frames, per_frame, _ = raw.shape
        decoded = {}
        for column, signal, in_file in self._columns:
            file, start = self._files[signal.file], first + signal.skew
            if (signal.file, start) not in decoded:
                decoded[signal.file, start] = file.read(start, start + frames)
            counts = decoded[signal.file, start][in_file].reshape(-1, signal.per_frame)
            if signal.per_frame != per_frame:  # a slower lead repeats its samples
                counts = counts[:, np.arange(per_frame) * signal.per_frame // per_frame]
            with np.errstate(over="ignore"):
                values = (counts - float(signal.baseline)) / signal.gain
            values[counts == file.missing] = np.nan
            raw[: len(values), :, column] = values


def _open_file(record: Path, header: Header, name: str) -> SignalFile:
    path = record.parent / name
    beat_files = (Path(f"{record}.{extension}") for extension in ("atr", "qrs", "ecg"))
    if not path.exists() and any(file.exists() for file in beat_files):
        raise InputError(f"its signal file {name} is missing; {_BEATS_HINT}")
    file = SignalFile(path, [signal for signal in header.signals if signal.file == name])
    if header.frames and file.frames < header.frames:
        have, want = file.frames / header.fs, header.frames / header.fs
        raise InputError(f"{name} is truncated: it holds {have:g} s of the header's {want:g} s")
    return file


def _mv_per(unit: str) -> float:
    return MV_PER_UNIT.get(find_unit(unit) or "", 1.0)
