"""The two promises of the analysis: chunks do not matter, and neither does the future."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor import Alert, Monitor
from replay.sources import SourceOptions, open_source

PIECES = {
    "sim:demo": SourceOptions(leads=("II", "V1")),
    "mitdb/207": SourceOptions(to_s=130),
    "svdb/804": SourceOptions(to_s=130),
}


@functools.cache
def piece(name):
    source = open_source(name, PIECES[name])
    samples = np.concatenate(list(source.blocks()))
    fs = round(source.info.fs)
    samples[90 * fs : 92 * fs] = np.nan
    return source.info, samples


def events_of(name, cuts=(), stop=None):
    info, samples = piece(name)
    monitor = Monitor(info.fs, info.leads)
    events = [event for chunk in np.split(samples[:stop], cuts) for event in monitor.feed(chunk)]
    return events, monitor.finish()


whole = functools.cache(events_of)


@pytest.fixture(scope="module", params=PIECES)
def name(request, compiled):
    if not request.param.startswith("sim:"):
        request.getfixturevalue("data")
    assert any(isinstance(event, Alert) for event in whole(request.param)[0])
    return request.param


@settings(max_examples=8)
@given(seed=st.integers(0, 2**32), count=st.sampled_from([1, 30, 5000]))
def test_any_chunking_gives_the_same_events(name, seed, count):
    cuts = np.sort(np.random.default_rng(seed).integers(0, len(piece(name)[1]), count))
    assert repr(events_of(name, cuts)) == repr(whole(name))  # As text, NaN equals NaN.


@settings(max_examples=10)
@given(share=st.floats(0, 1))
def test_cutting_a_signal_changes_no_earlier_event(name, share):
    info, samples = piece(name)
    stop = round(share * len(samples))
    events, _ = events_of(name, stop=stop)
    assert repr(events) == repr(whole(name)[0][: len(events)])
    known_by_then = [e for e in whole(name)[0] if isinstance(e, Alert) and e.t <= stop / info.fs]
    assert [event for event in events if isinstance(event, Alert)] == known_by_then
