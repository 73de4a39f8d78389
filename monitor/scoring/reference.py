"""Reads a record's reference annotations, in seconds."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.signal.arrays import Floats
from replay.files.recording import blaming
from replay.files.wfdb.annotations import Mark, read_marks
from replay.files.wfdb.header import read_header
from replay.physionet.catalog import locate_record

_SYMBOLS_OF_CLASS = {"N": "NLRBej", "S": "AaJSn", "V": "VEr", "F": "F", "Q": "/fQ?"}
_CLASS_OF_SYMBOL = {symbol: name for name, group in _SYMBOLS_OF_CLASS.items() for symbol in group}
_RHYTHM_ALIASES = {"VFIB": "VF", "VFL": "VF", "NSR": "N", "AF": "AFIB"}
# "(ST1+" opens an episode, "AST1+200" is its extremum in µV and "ST1+)" closes it.
_ST_NOTE = re.compile(r"(?P<mark>[(A]?)ST(?P<signal>\d)(?P<sign>[+-])(?P<microvolts>\d*)")


class Span(NamedTuple):
    """A stretch of one rhythm."""

    start_s: float
    end_s: float
    name: str


class StEpisode(NamedTuple):
    """An ischemic ST episode in one signal, as the European ST-T Database marks it."""

    start_s: float
    end_s: float
    signal: int
    """As numbered in the notes: from 0 in edb, from 1 in qtdb."""
    elevated: bool
    peak_s: float | None = None
    """None where the extremum lies outside an excerpt."""
    peak_mv: float | None = None


@dataclass(frozen=True, slots=True)
class Reference:
    """What a database's authors marked in one record."""

    end_s: float
    beat_times_s: Floats
    beat_labels: NDArray[np.str_]
    rhythms: list[Span]
    """Named as in the notes, such as `N`, `AFIB` or `VT`. Flutter and `[` to `]` are `VF`."""
    st_episodes: list[StEpisode] = field(default_factory=list)

    def spans(self, *names: str) -> list[Span]:
        """The stretches of the named rhythms."""
        return [span for span in self.rhythms if span.name in names]


def read_reference(name: str, extension: str = "atr", assumed_end_s: float = 0.0) -> Reference:
    """Read the annotation file of a record. `assumed_end_s` counts if the header has no length."""
    with blaming(name):
        record = locate_record(name)
        header = read_header(record)
        marks = read_marks(record, extension, header.fs)
    end_s = (header.frames or 0) / header.fs or assumed_end_s
    end_s = max(end_s, marks[-1].t) if marks else end_s
    beats = [mark for mark in marks if mark.symbol in _CLASS_OF_SYMBOL]
    times_s = np.array([beat.t for beat in beats])
    labels = np.array([_CLASS_OF_SYMBOL[beat.symbol] for beat in beats], "U1")
    return Reference(end_s, times_s, labels, _rhythms(marks, end_s), _st_episodes(marks, end_s))


def _rhythms(notes: Iterable[Mark], end_s: float) -> list[Span]:
    changes: list[tuple[float, str]] = []
    for time_s, symbol, text in notes:
        if symbol == "+" and text.startswith("("):
            changes.append((time_s, _RHYTHM_ALIASES.get(text[1:], text[1:])))
        elif symbol == "[":
            changes.append((time_s, "VF"))
        elif symbol == "]" and changes and changes[-1][1] == "VF":
            changes.append((time_s, "unmarked"))
    rhythms: list[Span] = []
    for start_s, rhythm in changes:
        if not rhythms or rhythms[-1].name != rhythm:
            rhythms[-1:] = [span._replace(end_s=start_s) for span in rhythms[-1:]]
            rhythms.append(Span(start_s, end_s, rhythm))
    return rhythms


def _st_episodes(notes: Iterable[Mark], end_s: float) -> list[StEpisode]:
    closed: list[StEpisode] = []
    running: dict[int, StEpisode] = {}
    for time_s, symbol, text in notes:
        note = _ST_NOTE.match(text) if symbol == "s" else None
        if note is None:
            continue
        signal = int(note["signal"])
        # In an excerpt, an episode may have begun before the start and may outlast the end.
        episode = running.pop(signal, StEpisode(0.0, end_s, signal, note["sign"] == "+"))
        if note["mark"] == "(":
            running[signal] = episode._replace(start_s=time_s)
        elif note["mark"] == "A":
            peak_mv = int(note["sign"] + note["microvolts"].zfill(1)) / 1000
            running[signal] = episode._replace(peak_s=time_s, peak_mv=peak_mv)
        else:
            closed.append(episode._replace(end_s=time_s))
    return sorted([*closed, *running.values()], key=lambda episode: episode.start_s)
