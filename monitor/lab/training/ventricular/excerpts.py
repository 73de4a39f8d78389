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

_LONGEST_S = 2400.0
_CHALLENGE_S = 300.0


class Take(NamedTuple):
    """A record, or an altered excerpt of it."""

    name: str
    stream: StreamInfo
    samples: Samples
    spans: list[Span]
    altered: bool = False


def all_names() -> list[str]:
    """Every record that training reads."""
    databases = (*LETHAL, *WITH_BEAT_CLASSES, *HEALTHY, CHALLENGE)
    return [name for database in databases for name in record_names(database)]


def whole_take(name: str) -> Take:
    """A record as it is, but for what follows its first 40 minutes or its bedside alarm."""
    to_s = _CHALLENGE_S if name.startswith(CHALLENGE) else _LONGEST_S
    source = open_source(name, SourceOptions(to_s=to_s))
    spans = rhythm_spans(name) if name.startswith(LETHAL + WITH_BEAT_CLASSES) else []
    return Take(name, source.info, np.concatenate(list(source.blocks())), spans)
