"""Decodes WFDB signal files, as signal(5) of the WFDB Applications Guide specifies them."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from replay.errors import InputError
from replay.files.wfdb.header import Signal

Bytes = NDArray[np.uint8]
Counts = NDArray[np.int32]

_FLAC_BITS = {508: 8, 516: 16, 524: 24}
_DIFFERENCES = 8


def _signed(values: Counts, bits: int) -> Counts:
    return (values << (32 - bits)) >> (32 - bits)


def _plain(dtype: str, zero: int = 0) -> Callable[[Bytes], Counts]:
    return lambda groups: groups.view(dtype).astype(np.int32) - np.int32(zero)


def _decode_24(groups: Bytes) -> Counts:
    low, middle, high = groups.T.astype(np.int32)
    return _signed(low | middle << 8 | high << 16, 24)


def _decode_212(groups: Bytes) -> Counts:
    first, shared, second = groups.T.astype(np.int32)
    return _signed(np.stack([first | shared << 8, second | shared >> 4 << 8], axis=1), 12)


def _decode_310(groups: Bytes) -> Counts:
    first, second = groups.view("<u2").T.astype(np.int32)
    return _signed(np.stack([first >> 1, second >> 1, first >> 11 | second >> 11 << 5], axis=1), 10)


def _decode_311(groups: Bytes) -> Counts:
    return _signed(groups.view("<i4").astype(np.int32) >> np.array([0, 10, 20], np.int32), 10)


class _Packing(NamedTuple):
    """So many samples of so many bits are kept in a group of so many bytes."""

    samples: int
    bits: int
    size: int
    decode: Callable[[Bytes], Counts]


_PACKINGS = {
    _DIFFERENCES: _Packing(1, 32, 1, _plain("i1")),
    16: _Packing(1, 16, 2, _plain("<i2")),
    24: _Packing(1, 24, 3, _decode_24),
    32: _Packing(1, 32, 4, _plain("<i4")),
    61: _Packing(1, 16, 2, _plain(">i2")),
    80: _Packing(1, 8, 1, _plain("u1", 1 << 7)),
    160: _Packing(1, 16, 2, _plain("<u2", 1 << 15)),
    212: _Packing(2, 12, 3, _decode_212),
    310: _Packing(3, 10, 4, _decode_310),
    311: _Packing(3, 10, 4, _decode_311),
}


class SignalFile:
    """A file with the interleaved samples of one or more signals."""

    def __init__(self, path: Path, signals: Sequence[Signal]) -> None:
        self._path, self._signals = path, signals
        self._format, self._offset = signals[0].format, signals[0].offset
        self._frame_width = sum(signal.per_frame for signal in signals)
        if self._format not in _PACKINGS and self._format not in _FLAC_BITS:
            raise InputError(f"{path.name} has the unknown WFDB format {self._format}")
        if not path.is_file():
            raise InputError(f"its signal file {path.name} is missing")
        bits = _FLAC_BITS.get(self._format) or _PACKINGS[self._format].bits
        self.missing = -(1 << (bits - 1))
        """The count that stands for a missing sample."""
        self.frames = max(self._count_frames(), 0)

    def read(self, first: int, stop: int) -> list[Counts]:
        """The counts of each signal in these frames, as far as the file has them."""
        stop = min(stop, self.frames)
        if stop <= first:
            return [np.zeros(0, np.int32) for _ in self._signals]
        if self._format in _FLAC_BITS:
            return list(self._read_flac(first, stop).T)
        counts = self._read_packed(first, stop)
        if self._format != _DIFFERENCES:
            return counts
        levels = np.array([signal.first_value for signal in self._signals])
        for earlier in range(0, first, 1 << 18):
            steps = self._read_packed(earlier, min(earlier + (1 << 18), first))
            levels += [each.sum() for each in steps]
        return [np.cumsum(steps) + level for steps, level in zip(counts, levels, strict=True)]

    def _count_frames(self) -> int:
        if self._format in _PACKINGS:
            packing = _PACKINGS[self._format]
            size = self._path.stat().st_size - self._offset
            return size * packing.samples // packing.size // self._frame_width
        import soundfile

        try:
            with soundfile.SoundFile(self._path) as flac:
                length, channels = int(flac.frames), flac.channels
                self._shift = 32 - int(flac.subtype.removeprefix("PCM_").removeprefix("S"))
                flac.seek(length - 1)  # fails if the file was cut short
        except (soundfile.SoundFileError, ValueError) as error:
            raise InputError(f"{self._path.name} is truncated or damaged") from error
        if channels != len(self._signals) or len({s.per_frame for s in self._signals}) > 1:
            raise InputError(f"{self._path.name} does not hold the signals that the header lists")
        return (length - self._offset) // self._signals[0].per_frame

    def _read_packed(self, first: int, stop: int) -> list[Counts]:
        packing = _PACKINGS[self._format]
        first_group, skipped = divmod(first * self._frame_width, packing.samples)
        count = (stop - first) * self._frame_width
        groups = np.zeros((math.ceil((skipped + count) / packing.samples), packing.size), np.uint8)
        with self._path.open("rb") as file:
            file.seek(self._offset + first_group * packing.size)
            # The last group of a file may be short.
            if file.readinto(groups.data) <= groups.size - packing.size:
                raise InputError(f"{self._path.name} was truncated while it was read")
        frames = packing.decode(groups).ravel()[skipped:][:count].reshape(-1, self._frame_width)
        ends = np.cumsum([signal.per_frame for signal in self._signals])
        return [columns.ravel() for columns in np.hsplit(frames, ends[:-1])]

    def _read_flac(self, first: int, stop: int) -> Counts:
        import soundfile

        start, end = (self._offset + frame * self._signals[0].per_frame for frame in (first, stop))
        try:
            counts: Counts = soundfile.read(self._path, end - start, start, None, "int32", True)[0]
        except soundfile.SoundFileError as error:
            raise InputError(f"{self._path.name} is damaged") from error
        return counts >> self._shift
