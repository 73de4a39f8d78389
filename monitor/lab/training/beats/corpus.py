"""Draws training clips from records, and alters them at random."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.random import Generator

from monitor.analyzers.tick import RATE_HZ
from monitor.lab.training.beats import augmentation, rhythms
from monitor.lab.training.beats.beat_library import BeatLibrary, ventricular_beats
from monitor.lab.training.beats.clips import VENTRICULAR, Clip
from monitor.signal.arrays import Floats32

_SHARES = {
    "mitdb": 0.29,
    "svdb": 0.25,
    "qtdb": 0.05,
    "nsrdb": 0.02,
    "ludb": 0.12,
    "ptb-xl": 0.20,
    "cudb": 0.035,
    "vfdb": 0.035,
}
"""How often a clip is drawn from each database."""


class Corpus:
    """Draws ever new clips from some records."""

    def __init__(self, records: Mapping[str, Clip], noises: list[Floats32], seed: int) -> None:
        self._records = list(records.values())
        self._noises = noises
        self._ventricular = [waves for clip in self._records if (waves := ventricular_beats(clip))]
        self.rng = np.random.default_rng(seed)
        databases = [name.partition("/")[0] for name in records]
        # Records with ectopic beats have more to teach.
        weights = np.array([_ectopy_weight(clip) for clip in self._records])
        for database in dict.fromkeys(databases):
            own = np.array(databases) == database
            weights[own] *= _SHARES[database] / weights[own].sum()
        self._chances = weights / weights.sum()

    def clips(self, hours: float, noisy_share: float) -> Iterator[Clip]:
        """Altered clips of this length in all."""
        left = hours * 3600 * RATE_HZ
        while left > 0:
            clip = self._draw(noisy_share)
            left -= len(clip.samples)
            yield clip

    def _draw(self, noisy_share: float) -> Clip:
        rng = self.rng
        if rng.random() < 0.14 * noisy_share:
            return augmentation.only_noise(20 * RATE_HZ, self._noises, rng)
        record = self._records[rng.choice(len(self._records), p=self._chances)]
        wanted = rng.choice([15, 30, 60, 150]) * RATE_HZ
        clip = augmentation.with_other_leads(_part_of(record, wanted, rng), rng)
        if rng.random() < 0.6:
            clip = clip.stretched(rng.lognormal(0, 0.11))
        library = BeatLibrary.of(clip, self._ventricular, rng)
        if library and rng.random() < (0.6 if len(record.samples) < wanted else 0.16):
            clip, library = rhythms.rebuilt(library, wanted, rng)
        if library and rng.random() < 0.06:
            clip = rhythms.with_tall_t_waves(clip, library, rng)
        if library and rng.random() < 0.3:
            clip = rhythms.with_episode(clip, library, rng)
        clip = augmentation.with_other_amplifier(clip, rng)
        if rng.random() < noisy_share:
            clip = augmentation.with_noise(clip, self._noises, rng)
        if rng.random() < 0.1:
            clip = augmentation.saturated(clip, rng)
        return augmentation.with_outage(clip, rng) if rng.random() < 0.1 else clip


def _part_of(record: Clip, wanted: int, rng: Generator) -> Clip:
    """A random part; of a record with VT or VF, often one that runs into it."""
    length = min(wanted, len(record.samples))
    start = int(rng.integers(len(record.samples) - length + 1))
    ventricular = np.flatnonzero(record.coverage[::RATE_HZ] == VENTRICULAR) * RATE_HZ
    if len(ventricular) and (not len(record.beats) or rng.random() < 0.3):
        start = max(int(rng.choice(ventricular)) - length * 2 // 3, 0)
    return record.cut(start, start + length)


def _ectopy_weight(clip: Clip) -> float:
    ectopic = sum(min(int((clip.labels == label).sum()), 300) for label in "SVF")
    return 1 + ectopic / 200
