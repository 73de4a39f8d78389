"""Grows a STAFF III patient's ST change on the real beats of a person from LUDB."""

import dataclasses
import warnings
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from monitor.lab.staff import Occlusion
from monitor.scoring.diagnoses import Group, diagnosis_of
from monitor.scoring.wave_bounds import common_bounds, marks_of_beats
from monitor.signal.arrays import Floats
from replay.files.wfdb.annotations import read_marks
from replay.files.wfdb.header import read_header
from replay.leads import STANDARD_LEADS
from replay.physionet.catalog import locate_record, record_names
from replay.sources import open_source
from replay.stream import Samples, StreamInfo

BALLOON_S = 60.0
"""When the occlusion begins."""

_HELD_S = 60.0
"""How long the table's last row lasts."""
_FEWEST_BEATS = 4
_BEFORE_P_S = 0.03


class HostBeat(NamedTuple):
    """From just before one P wave to the next."""

    mv: Floats
    injury: Floats
    """The course of an ST shift in it, by the cardiologists' marks: 1 at J + 60 ms."""


class Host(NamedTuple):
    """A person in sinus rhythm without a known infarct or ischemia."""

    stream: StreamInfo
    beats: list[HostBeat]


def hosts(tuned_on: bool) -> list[Host]:
    """Those of one part of LUDB. Hypertrophy and bundle branch block stay in."""
    found = []
    for name in record_names("ludb"):
        diagnosis = diagnosis_of("ludb", name)
        notes = " ".join(read_header(locate_record(name)).comments)
        is_plain = "Rhythm: Sinus" in notes and "pacing" not in notes and "xtrasystole" not in notes
        is_sound = diagnosis.group in (Group.NORMAL, Group.MIMIC, Group.OTHER)
        if is_plain and is_sound and diagnosis.tuned_on == tuned_on:
            found.append(_host(name))
    return [host for host in found if len(host.beats) >= _FEWEST_BEATS]


def grown(
    host: Host, case: Occlusion, leads: Sequence[str], random: np.random.Generator
) -> tuple[StreamInfo, Samples]:
    """The host's beats in a random order, as the change runs through the table's rows."""
    pieces, t = [], 0.0
    while t < BALLOON_S + case.times_s[-1] + _HELD_S:
        beat = host.beats[random.integers(len(host.beats))]
        change_mv = list(case.change_at(t - BALLOON_S).values())
        pieces.append(beat.mv + np.outer(beat.injury, change_mv))
        t += len(beat.mv) / host.stream.fs
    columns = [STANDARD_LEADS.index(lead) for lead in leads]
    stream = dataclasses.replace(host.stream, leads=tuple(leads))
    return stream, np.vstack(pieces)[:, columns].astype(np.float32)


def _host(name: str) -> Host:
    source = open_source(name)
    fs = source.info.fs
    columns = [source.info.leads.index(lead) for lead in STANDARD_LEADS]
    signal = np.vstack(list(source.blocks()))[:, columns].astype(float)
    qrs_s = np.array([m.t for m in read_marks(locate_record(name), "ii", fs) if m.symbol == "N"])
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Unmarked: all NaN.
        bounds_s = np.nanmedian(common_bounds(marks_of_beats(name, qrs_s)), axis=0)
    if np.isnan(bounds_s).any():
        return Host(source.info, [])
    p_onset_s, _, qrs_onset_s, j_s, t_onset_s, t_end_s = bounds_s
    t_peak_s = max((t_onset_s + t_end_s) / 2, j_s + 0.08)
    corners_s = [(qrs_onset_s + j_s) / 2, j_s, j_s + 0.06, t_peak_s, max(t_end_s, t_peak_s + 0.04)]
    beats = []
    cuts = np.round((qrs_s + p_onset_s - _BEFORE_P_S) * fs).astype(int)
    for (start, stop), beat_s in zip(pairwise(cuts), qrs_s, strict=False):
        if start < 5:
            continue
        # Each beat begins and ends at zero, so that any may follow any other.
        first_mv, last_mv = (signal[at - 5 : at + 5].mean(axis=0) for at in (start, stop))
        mv = signal[start:stop] - np.linspace(first_mv, last_mv, stop - start)
        injury = np.interp(np.arange(start, stop) / fs - beat_s, corners_s, [0, 0.8, 1, 1.3, 0])
        beats.append(HostBeat(mv, gaussian_filter1d(injury, 0.006 * fs)))
    return Host(source.info, beats)
