"""A bed's beats as arrays, and the stretches in which they cannot be read or are AF."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.alarms.episodes import Episode
from monitor.events import Finding, Kind
from monitor.signal.arrays import Bools, Floats, Records

Span = tuple[float, float]

_BLINDING = (Kind.NOISE, Kind.LEAD_OFF, Kind.DATA_GAP, Kind.SIGNAL_LOST)


class Stretches(NamedTuple):
    """Times in order, none overlapping another."""

    starts_s: Floats
    ends_s: Floats

    @classmethod
    def of(cls, spans: Iterable[Span]) -> "Stretches":
        """The union of any spans."""
        joined: list[Span] = []
        for start_s, end_s in sorted(spans):
            if joined and start_s <= joined[-1][1]:
                joined[-1] = joined[-1][0], max(joined[-1][1], end_s)
            elif end_s > start_s:
                joined.append((start_s, end_s))
        return cls(*np.array(joined, float).reshape(-1, 2).T)

    def seconds_in(self, span: Span) -> float:
        """How much of a span they cover."""
        return float((self.ends_s.clip(*span) - self.starts_s.clip(*span)).sum())

    def touch(self, starts_s: Floats, ends_s: Floats) -> Bools:
        """For each of these spans, whether it overlaps any."""
        begun = np.searchsorted(self.starts_s, ends_s)
        return np.asarray(begun > np.searchsorted(self.ends_s, starts_s, "right"))


@dataclass(frozen=True, slots=True)
class Recording:
    """What the summary is made of."""

    span: Span
    t: Floats
    labels: NDArray[np.str_]
    rr_s: Floats
    """Before each beat; NaN where it cannot be trusted."""
    unreadable: Stretches
    af: Stretches
    """With flutter."""

    @classmethod
    def of(
        cls,
        span: Span,
        beats: Records,
        findings: Sequence[Finding],
        episodes: Sequence[Episode],
    ) -> "Recording":
        """From a journal's `beat_table`, less the beats in VF and in unreadable signal."""
        unreadable = _stretches(findings, ("unreadable",), episodes, _BLINDING, span)
        vf = _stretches(findings, ("vf",), episodes, (Kind.VF,), span)
        af = _stretches(findings, ("af", "flutter"), episodes, (Kind.AF, Kind.FLUTTER), span)
        t, rr_s = beats["t"], beats["rr_s"]
        if np.isnan(rr_s).all():  # A journal of schema 1 has the times alone.
            rr_s = np.diff(t, prepend=np.nan)
        since_s = t - np.nan_to_num(rr_s)
        sure = beats["clean"] & np.roll(beats["clean"], 1) & (rr_s > 0)
        sure &= ~unreadable.touch(since_s, t) & ~vf.touch(since_s, t)
        kept = ~unreadable.touch(t, t) & ~vf.touch(t, t)
        return cls(
            span, t[kept], beats["label"][kept], np.where(sure, rr_s, np.nan)[kept], unreadable, af
        )

    def readable_s(self, span: Span) -> float:
        """How much of a span can be read."""
        return span[1] - span[0] - self.unreadable.seconds_in(span)

    def af_share(self, span: Span) -> float:
        """Of the readable time."""
        return min(self.af.seconds_in(span) / max(self.readable_s(span), 1e-9), 1.0)

    def runs(self, label: str) -> list[range]:
        """The numbers of the beats of each unbroken run of one class, single beats too."""
        member = self.labels == label
        follows = member & np.roll(member, 1) & np.isfinite(self.rr_s)
        follows[:1] = False
        firsts = np.flatnonzero(member & ~follows)
        lasts = np.flatnonzero(member & ~np.roll(follows, -1))
        return [range(first, last + 1) for first, last in zip(firsts, lasts, strict=True)]


def _stretches(
    findings: Sequence[Finding],
    rhythms: Sequence[str],
    episodes: Sequence[Episode],
    kinds: Sequence[Kind],
    span: Span,
) -> Stretches:
    """By the alerts, and by the `rhythm` findings, which also tell of a kind that is off."""
    alerted = [
        (episode.raised.onset, min(episode.end, span[1]))
        for episode in episodes
        if episode.raised.kind in kinds and episode.latest.evidence.get("all_leads", True)
    ]
    named = [(each.t, each.values["rhythm"]) for each in findings if each.analyzer == "rhythm"]
    changes = list(itertools.pairwise([*named, (span[1], None)]))
    found: list[Span] = []
    for rhythm in rhythms:
        spans = [(t, until_s) for (t, name), (until_s, _) in changes if name == rhythm]
        # A finding goes on until the end is known. The alert then dates that end back.
        known = Stretches.of(
            (each.raised.onset, each.cleared_t) for each in episodes if each.raised.kind == rhythm
        )
        starts_s = np.array([t for t, _ in spans])
        found += itertools.compress(spans, ~known.touch(starts_s, starts_s))
    return Stretches.of(alerted + found)
