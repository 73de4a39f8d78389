"""What the references say of VF, VT and SVT, as stretches of signal time."""

import functools
import itertools

import numpy as np

from monitor.scoring.diagnoses import snomed_codes
from monitor.scoring.reference import Reference, Span, read_reference
from monitor.signal.arrays import Floats
from replay.files.wfdb.header import read_header
from replay.physionet.catalog import locate_record

VENTRICULAR = ("VF", "VT")
_RUN_BEATS = 5
_SLOWEST_RR_S = 0.6
_UNLABELLED_BEFORE_VF_S = 20.0
_VENTRICULAR_CODES = {"164895002", "425856008", "111288001", "164896001"}
"""VT, paroxysmal VT, ventricular flutter and VF."""

reference_of = functools.lru_cache(maxsize=1)(read_reference)


def rhythm_spans(name: str, speed: float = 1.0) -> list[Span]:
    """A record's `VF`, `VT` and `SVT`, and what is `unknown`, when it is played at `speed`.

    Where beats have classes, VT is a run of 5 ventricular beats over 100/min.
    """
    reference = reference_of(name)
    spans = [
        *reference.spans("VF"),
        *(span._replace(name="SVT") for span in reference.spans("SVTA")),
    ]
    if name.startswith(("cudb", "vfdb")):
        spans += reference.spans("VT") + _unknown(reference, name.startswith("cudb"))
    else:
        spans += _runs(reference, "V", "VT", speed)
        spans += _runs(reference, "VF", "unknown", 1.1 * speed)
        spans += _runs(reference, "S", "SVT", speed)
    return [Span(start_s / speed, end_s / speed, rhythm) for start_s, end_s, rhythm in spans]


def is_coded_ventricular(name: str) -> bool:
    """Whether a resting ECG has the diagnosis VT or VF, which does not say where in it."""
    codes = snomed_codes(read_header(locate_record(name)).comments)
    return not _VENTRICULAR_CODES.isdisjoint(codes or ())


def seconds_in(
    spans: list[Span], names: tuple[str, ...], ends_s: Floats, length_s: float
) -> Floats:
    """For how long each window that ends at `ends_s` overlaps the named spans."""
    total = np.zeros(len(ends_s))
    for start_s, end_s, name in spans:
        if name in names:
            total += np.maximum(
                np.minimum(ends_s, end_s) - np.maximum(ends_s - length_s, start_s), 0
            )
    return total


def _runs(reference: Reference, labels: str, rhythm: str, speed: float) -> list[Span]:
    times_s = reference.beat_times_s
    runs = []
    beats = zip(times_s.tolist(), reference.beat_labels.tolist(), strict=True)
    for is_wanted, group in itertools.groupby(beats, key=lambda beat: beat[1] in labels):
        run_s = [time_s for time_s, _ in group]
        is_fast = run_s[-1] - run_s[0] < _SLOWEST_RR_S * speed * (len(run_s) - 1)
        if is_wanted and len(run_s) >= _RUN_BEATS and is_fast:
            runs.append(Span(run_s[0] - 0.15, run_s[-1] + 0.15, rhythm))
    return runs


def _unknown(reference: Reference, marks_only_vf: bool) -> list[Span]:
    """Noise next to VT or VF may cover more of it, and runs hide in high-grade ectopy."""
    rhythms = reference.rhythms
    spans = reference.spans("HGEA", "VER")
    for index, span in enumerate(rhythms):
        beside = rhythms[max(index - 1, 0) : index + 2]
        if span.name == "NOISE" and any(other.name in VENTRICULAR for other in beside):
            spans.append(span)
        if span.name == "VF" and marks_only_vf:
            spans.append(Span(span.start_s - _UNLABELLED_BEFORE_VF_S, span.start_s, ""))
    return [span._replace(name="unknown") for span in spans]
