"""A stretch of ECG, such as that around an alert."""

import json
from dataclasses import dataclass

import numpy as np

from replay.stream import Samples

_MISSING = -32768

StripRow = tuple[float, float, str, float, bytes]


@dataclass(frozen=True, slots=True, eq=False)
class Strip:
    """A piece of a stream, at the stream's own rate."""

    start_s: float
    fs: float
    leads: tuple[str, ...]
    samples: Samples

    @property
    def end_s(self) -> float:
        """The signal time after the last sample."""
        return self.start_s + len(self.samples) / self.fs

    def fill_from(self, other: "Strip") -> None:
        """Take the samples of another piece where it overlaps, if its rate and leads are ours."""
        offset = round((other.start_s - self.start_s) * self.fs)
        first, stop = max(offset, 0), min(offset + len(other.samples), len(self.samples))
        if (other.fs, other.leads) == (self.fs, self.leads) and first < stop:
            self.samples[first:stop] = other.samples[first - offset : stop - offset]

    def to_row(self) -> StripRow:
        """As stored: 16-bit counts over the strip's own range."""
        known = np.isfinite(self.samples)
        samples = np.where(known, self.samples, 0).astype(np.float64)
        mv_per_count = max(float(np.abs(samples).max(initial=0)), 1.0) / 32767
        counts = np.where(known, np.round(samples / mv_per_count), _MISSING).astype("<i2")
        return self.start_s, self.fs, json.dumps(self.leads), mv_per_count, counts.tobytes()

    @classmethod
    def from_row(cls, row: StripRow) -> "Strip":
        """The reverse of `to_row`."""
        start_s, fs, names, mv_per_count, blob = row
        leads = tuple(json.loads(names))
        counts = np.frombuffer(blob, "<i2").reshape(-1, len(leads))
        samples = np.where(counts == _MISSING, np.nan, counts * mv_per_count)
        return cls(start_s, fs, leads, samples.astype(np.float32))
