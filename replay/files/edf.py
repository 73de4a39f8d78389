"""EDF, EDF+ and BDF files.

edfio would load a BDF file whole, so it is given the header and a few data records at a time.
"""

import bisect
import contextlib
import dataclasses
import logging
import re
import warnings
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from replay.errors import InputError
from replay.files.channels import choose_channels
from replay.files.patient import Patient, age_on, find_sex
from replay.files.scale import Raw
from replay.files.seekable import SeekableRecord
from replay.leads import unique_leads
from replay.options import SourceOptions
from replay.stream import StreamInfo

_log = logging.getLogger(__name__)

_FIELD_BYTES = 256  # of the fixed header, and of each signal's
_RECORD_COUNT = slice(236, 244)
_SIGNAL_COUNT = slice(252, 256)
_LABEL_BYTES = 16
_BEFORE_SAMPLE_COUNTS = 216
_READ_BYTES = 1 << 21
_ONSET = re.compile(rb"[+-]\d{1,9}(\.\d*)?(?=\x14)")


class EdfRecord(SeekableRecord):
    """The ECG channels at the rate of the fastest. The gaps of EDF+D are missing samples."""

    def __init__(self, name: str, path: Path, options: SourceOptions) -> None:
        self._path = path
        try:
            self._read_layout()
            records = self._count_records(name)
            edf = self._decode(0, 1)
            names = [signal.label for signal in edf.signals]
            units = [signal.physical_dimension for signal in edf.signals]
            self._chosen = choose_channels(name, names, units, options)
            signals = [edf.signals[place] for place in self._chosen]
            fastest = max(signals, key=lambda signal: signal.samples_per_data_record)
            fs, self._per_record = fastest.sampling_frequency, fastest.samples_per_data_record
            for signal in signals:
                if len(set(signal.digital_range)) < 2 or len(set(signal.physical_range)) < 2:
                    raise InputError(f"the header gives {signal.label} an empty range")
            broken = edf.reserved.endswith("+D")
        except InputError:
            raise
        except (ValueError, IndexError, ArithmeticError, UnboundLocalError) as error:
            raise InputError("not a valid EDF or BDF header") from error
        leads = unique_leads(names[place] for place in self._chosen)
        info = StreamInfo(path.stem, fs, leads)  # refuses what is beyond the limits
        self._runs = self._find_runs(records, fs) if broken else [(0, 0, records)]
        start, _, count = self._runs[-1]
        length = start + count * self._per_record
        super().__init__(name, fs, length, [units[place] for place in self._chosen], options)
        age, sex = _patient(edf)
        self.info = dataclasses.replace(
            info, calibrated=self._scale.calibrated, start_s=self._span.start / fs, age=age, sex=sex
        )

    def _read_layout(self) -> None:
        with self._path.open("rb") as file:
            self._header = file.read(_FIELD_BYTES)
            count = int(self._header[_SIGNAL_COUNT])
            fields = file.read(max(count, 0) * _FIELD_BYTES)
        self._header += fields
        self._is_bdf = self._header.startswith(b"\xff")
        samples = fields[count * _BEFORE_SAMPLE_COUNTS :]
        sizes = [int(samples[8 * i :][:8]) * (2 + self._is_bdf) for i in range(count)]
        if min(sizes) < 1:
            raise ValueError(sizes)
        self._record_bytes = sum(sizes)
        notes = [
            b"DF Annotations" in fields[_LABEL_BYTES * i :][:_LABEL_BYTES] for i in range(count)
        ]
        self._onset_offset = sum(sizes[: notes.index(True)]) if any(notes) else None

    def _count_records(self, name: str) -> int:
        promised = int(self._header[_RECORD_COUNT])  # -1 while it is being recorded
        present = (self._path.stat().st_size - len(self._header)) // self._record_bytes
        if present < 1:
            raise InputError("the file is truncated: it holds no samples")
        if present < promised:
            _log.warning("%s: truncated; it holds %d of %d data records", name, present, promised)
        return min(present, promised) if promised > 0 else present

    def _find_runs(self, records: int, fs: float) -> list[tuple[int, int, int]]:
        """Each unbroken run of data records: its first sample, first record and their count."""
        runs: list[tuple[int, int, int]] = []
        zero_s = 0.0
        with self._path.open("rb") as file:
            for record in range(records):
                file.seek(
                    len(self._header) + record * self._record_bytes + (self._onset_offset or 0)
                )
                if self._onset_offset is None or not (onset := _ONSET.match(file.read(40))):
                    raise InputError(f"data record {record + 1} does not say when it begins")
                zero_s = zero_s if runs else float(onset[0])
                sample = round((float(onset[0]) - zero_s) * fs)
                if runs and sample <= runs[-1][0] + runs[-1][2] * self._per_record + 1:
                    runs[-1] = (*runs[-1][:2], runs[-1][2] + 1)
                else:
                    runs.append((sample, record, 1))
        return runs

    def _decode(self, first_record: int, count: int) -> Any:
        header = bytearray(self._header)
        header[_RECORD_COUNT] = b"%-8d" % count
        with self._path.open("rb") as file:
            file.seek(len(header) + first_record * self._record_bytes)
            data = file.read(count * self._record_bytes)
        if len(data) < count * self._record_bytes:
            raise InputError("the file was truncated while it was read")
        header[184:192] = b"%-8d" % len(header)  # some writers get the header's size wrong
        read = edfio.read_bdf if self._is_bdf else edfio.read_edf
        return read(bytes(header) + data, header_encoding="latin-1")

    def _read(self, first: int, stop: int) -> Raw:
        raw = np.full((stop - first, len(self._chosen)), np.nan)
        at_once = max(_READ_BYTES // self._record_bytes, 1)
        index = max(bisect.bisect_right(self._runs, first, key=lambda run: run[0]) - 1, 0)
        for start, first_record, count in self._runs[index:]:
            if start >= stop:
                break
            end = min(count, -((start - stop) // self._per_record))
            for record in range(max((first - start) // self._per_record, 0), end, at_once):
                piece = self._samples(first_record + record, min(at_once, end - record))
                offset = start + record * self._per_record - first
                piece = piece[max(-offset, 0) : len(raw) - offset]
                raw[max(offset, 0) :][: len(piece)] = piece
        return raw

    def _samples(self, first_record: int, count: int) -> Raw:
        signals = self._decode(first_record, count).signals
        length = count * self._per_record
        columns = [signals[place].data for place in self._chosen]
        # A slower lead repeats its samples.
        return np.stack([data[np.arange(length) * len(data) // length] for data in columns], axis=1)


def _patient(edf: Any) -> Patient:
    age = sex = None
    # Plain EDF has free text here, and EDF+ may be anonymised.
    with contextlib.suppress(ValueError, IndexError), warnings.catch_warnings(action="ignore"):
        sex = find_sex(edf.patient.sex)
        age = age_on(edf.startdate, edf.patient.birthdate)
    return Patient(age, sex)
