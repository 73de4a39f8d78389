import datetime
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from replay.errors import InputError
from replay.files.intervals import holds_intervals
from replay.sources import SourceOptions, open_beats, open_source
from tests.replay.analyzing import analyze
from tests.replay.reading import read

RNG = np.random.default_rng(0)
MS = np.rint(900 + 90 * np.sin(np.arange(400) * 1.3) + RNG.normal(0, 25, 400)).astype(int)
ENDS_S = np.cumsum(MS) / 1000
ARRIVALS_S = np.ceil(ENDS_S) + RNG.uniform(0, 0.08, 400)
START = datetime.datetime(2024, 1, 1, 23, 58)


def lines(header, row, kept=slice(None)):
    rows = zip(MS[kept], ENDS_S[kept], ARRIVALS_S[kept], strict=True)
    return "\n".join([*filter(None, [header]), *(row(*each) for each in rows)])


def polar_logger(ms, _, arrival_s):
    return f"{(START + datetime.timedelta(seconds=arrival_s)).isoformat('T', 'milliseconds')};{ms}"


LISTS = {
    "Elite HRV": lines("", lambda ms, *_: str(ms)),
    "Kubios in seconds": lines("", lambda ms, *_: f"{ms / 1000:.3f}"),
    "decimal commas": lines("", lambda ms, *_: f"{ms / 1000:.3f}".replace(".", ",")),
    "Kubios with times": lines("", lambda ms, end_s, _: f"{end_s:.3f} {ms / 1000:.3f}"),
    "times of the start": lines("t,NN", lambda ms, end_s, _: f"{end_s - ms / 1000:.3f},{ms}"),
    "numbered": lines("", lambda ms, end_s, _: f"{np.searchsorted(ENDS_S, end_s) + 1},{ms}"),
    "Polar Sensor Logger": lines("Phone timestamp;RR-interval [ms]", polar_logger),
    "Polar's pulse intervals": lines(
        "Phone Data RX timestamp;PP-interval [ms];error estimate [ms];blocker;hr [bpm]",
        lambda *row: f"{polar_logger(*row)};10;0;{60_000 // row[0]}",
    ),
    "Polar Flow": lines("duration,offline", lambda ms, *_: f"{ms},false"),
    "Polar HRM": lines(
        "[Params]\nVersion=106\nInterval=238\n\n[HRZones]\n190\n170\n\n[HRData]",
        lambda ms, *_: str(ms),
    ),
    "HRV Logger": lines(
        "timestamp, rr, since_start",
        lambda ms, _, at_s: f"{1.7e12 + at_s * 1000:.0f}, {ms}, {at_s * 1000:.0f}",
    ),
    "with the heart rate": lines("HR,RR (ms)", lambda ms, *_: f"{60_000 // ms},{ms}"),
    "a row of units": lines("IBI\nms", lambda ms, *_: str(ms)),
    "one row": ",".join(map(str, MS)),
    "JSON": json.dumps({"device": "strap", "rr_intervals": MS.tolist()}),
    "bare JSON": json.dumps(MS.tolist()),
}


@pytest.fixture
def beats_of(tmp_path):
    def beats(text, **options):
        (tmp_path / "rr.txt").write_text(text)
        source = open_source(str(tmp_path / "rr.txt"), SourceOptions(**options))
        assert source.info.leads == ()
        return source.beats()

    return beats


@pytest.mark.parametrize("kind", LISTS)
def test_a_list_gives_its_intervals(beats_of, kind):
    beats = beats_of(LISTS[kind])
    np.testing.assert_allclose(beats[1:, 1], MS / 1000)
    np.testing.assert_allclose(np.diff(beats[:, 0]), MS / 1000, atol=1e-6)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("1560279825.000000, IBI", lambda ms, end_s, _: f"{end_s:.6f},{ms / 1000:.6f}"),
        ("Phone timestamp;RR-interval [ms]", polar_logger),
    ],
)
def test_beats_that_were_left_out_are_a_break_and_no_interval(beats_of, header, row):
    beats = beats_of(lines(header, row, np.r_[:100, 130:400]))
    assert np.flatnonzero(np.isnan(beats[:, 1])).tolist() == [0, 101]
    assert beats[-1, 0] == pytest.approx(ENDS_S[-1], abs=1)


def test_a_part_keeps_its_times(beats_of):
    beats = beats_of(LISTS["Elite HRV"], from_s=100, to_s=200)
    np.testing.assert_allclose(beats[:, 0], ENDS_S[(ENDS_S >= 100) & (ENDS_S < 200)])


def test_a_pause_is_kept_and_a_zero_is_skipped(beats_of, caplog):
    beats = beats_of("RR\n" + "800\n" * 5 + "3200\n0\n810\n790\n")
    np.testing.assert_allclose(beats[5:, 1], [0.8, 3.2, np.nan, 0.79])
    assert "skipped 1 rows" in caplog.text


def test_intervals_of_no_heart_are_refused(beats_of):
    with pytest.raises(InputError, match="no heart's"):
        beats_of("RR\n" + "101\n99\n104\n" * 9)


JUNK = st.sampled_from(["", "0", "-", "\n", ",", ";", "nan", "!", "1e308", "1e-320", "9" * 25, ":"])


@pytest.mark.slow
@settings(max_examples=150)
@given(
    st.sampled_from(list(LISTS)[:-2]),
    st.integers(5, 900),
    st.lists(st.tuples(st.integers(0, 400), JUNK), max_size=5),
)
def test_any_damage_gives_rising_beats_or_a_clear_error(tmp_path_factory, kind, length, edits):
    text = LISTS[kind][:length]
    for place, junk in edits:
        text = text[:place] + junk + text[place + 1 :]
    (path := tmp_path_factory.getbasetemp() / "rr.txt").write_text(text)
    try:
        beats = open_source(str(path)).beats()
    except InputError:
        return
    assert (np.diff(beats[:, 0]) > 0).all()
    assert not (beats[:, 1] <= 0).any()


def test_af_is_found_in_a_list(data, tmp_path):
    times_s = open_beats("afdb/04043", "qrs", SourceOptions(to_s=3000))[1]
    np.savetxt(tmp_path / "rr.txt", np.diff(times_s) * 1000, "%.0f")
    assert "af" in analyze(tmp_path / "rr.txt").kinds("medium")


@pytest.mark.parametrize(
    "name", ["nsr2db/nsr001.ecg", "chf2db/chf201.ecg", "afdb/04043.qrs", "mitdb/119.atr"]
)
@pytest.mark.parametrize("count", [300, 12_000])
def test_real_intervals_are_told_from_samples(data, name, count):
    assert holds_intervals(np.rint(np.diff(open_beats(*name.split("."))[1][:count]) * 1000), None)


@pytest.mark.parametrize(
    ("name", "from_s"), [("mitdb/100", 0), ("svdb/800", 0), ("cudb/cu01", 300), ("nstdb/em", 0)]
)
def test_real_samples_are_told_from_intervals(data, name, from_s):
    mv = read(name, from_s=from_s, to_s=from_s + 30)[1][:, 0]
    assert not holds_intervals(np.rint(900 + 100 * mv.astype(float)), None)
