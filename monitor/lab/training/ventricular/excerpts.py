"""The recordings that the detector learns from."""

from typing import NamedTuple

import numpy as np

from monitor.lab.training.ventricular.truth import rhythm_spans
from monitor.scoring.reference import Span
from replay.physionet.catalog import record_names
from replay.sources import SourceOptions, open_source
from replay.stream import Samples, StreamInfo

LETHAL = ("cudb", "vfdb")
WITH_BEAT_CLASSES = ("mitdb", "svdb")
HEALTHY = ("nsrdb", "fantasia")
CHALLENGE = "challenge-2015"
HAND_HELD = "challenge-2017"
RESTING = ("challenge-2021", "ludb", "ptb-xl")

_LONGEST_S = 2400.0


class Excerpt(NamedTuple):
    """A record, or an altered excerpt of it."""

    name: str
    stream: StreamInfo
    samples: Samples
    spans: list[Span]
    altered: bool = False


def all_names() -> list[str]:
    """Every record that training reads."""
    databases = (*LETHAL, *WITH_BEAT_CLASSES, *HEALTHY, CHALLENGE, HAND_HELD, *RESTING)
    return [name for database in databases for name in record_names(database)]


def whole_record(name: str) -> Excerpt:
    """A record as it is, but for what follows its first 40 minutes."""
    source = open_source(name, SourceOptions(to_s=_LONGEST_S))
    spans = rhythm_spans(name) if name.startswith(LETHAL + WITH_BEAT_CLASSES) else []
    return Excerpt(name, source.info, np.concatenate(list(source.blocks())), spans)
