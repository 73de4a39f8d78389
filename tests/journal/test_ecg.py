"""All of the ECG in the journal, and what users make of it."""

import contextlib
import sqlite3
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from monitor.config.profile import load_config
from monitor.events import Beat, Kind
from monitor.journal import schema
from monitor.journal.compression import compress, decompress, rounded
from monitor.journal.judgements import Judgement, add_missed, judge, remove_missed
from monitor.journal.reader import JournalReader
from monitor.journal.recorder import Recorder
from monitor.journal.writer import JournalWriter, NewRun
from replay.errors import InputError
from replay.sources import SourceOptions, open_source
from replay.stream import StreamInfo
from tests.journal.sample import new_run, raised

STREAM = StreamInfo("bed", 128, ("II", "V1"), start_s=100.5)
VF = raised("bed", Kind.VF, 130.0)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "journal.db"


@pytest.fixture
def ecg():
    samples = np.random.default_rng(0).normal(0, 0.3, (200 * 128, 2)).astype(np.float32)
    samples[7000:7500, 1], samples[9000] = np.nan, 700
    return samples


def recorder(journal, stream=STREAM, **limits):
    return Recorder(journal, stream, "input", load_config().changed(station=limits).station)


def record(path, ecg, **limits):
    with new_run(path) as journal:
        made = recorder(journal, **limits)
        made.add_samples(ecg[: 40 * 128])
        made.record([VF])
        made.add_samples(ecg[40 * 128 :])
        made.close(300.5)


def read(path, from_s=0, to_s=np.inf, run=1):
    with JournalReader(path) as reader:
        return reader.ecg(run, "bed", from_s, to_s)


@given(arrays(np.float32, st.tuples(st.integers(1, 40), st.integers(1, 3))))
def test_any_samples_come_back_from_compression_as_the_analysis_sees_them(samples):
    np.testing.assert_array_equal(decompress(compress(samples)), rounded(samples))


@pytest.mark.parametrize("name", ["mitdb/208", "cudb/cu01", "ludb/1"])
def test_real_ecg_takes_less_than_a_byte_a_sample(data, name):
    samples = np.concatenate(list(open_source(name, SourceOptions(to_s=30)).blocks()))
    block = compress(samples)
    assert len(block) < samples.size
    np.testing.assert_allclose(decompress(block), samples, rtol=0, atol=0.00051)


def test_any_stretch_comes_back_exact_to_a_microvolt_with_its_gaps(path, ecg):
    record(path, ecg)
    np.testing.assert_allclose(read(path).samples, ecg, rtol=0, atol=0.00051)
    stretch = read(path, 150.5, 190.5)
    assert (stretch.start_s, stretch.fs, stretch.leads) == (150.5, 128, STREAM.leads)
    np.testing.assert_array_equal(stretch.samples, rounded(ecg[50 * 128 : 90 * 128]))
    assert read(path, 301) is None


def test_flushed_samples_are_there_before_their_block_and_once_after_it(path, ecg):
    with new_run(path) as journal:
        made = recorder(journal)
        for stop in range(128, 70 * 128, 128):
            made.add_samples(ecg[stop - 128 : stop])
            made.flush()
            journal.commit()
            np.testing.assert_array_equal(read(path).samples, rounded(ecg[:stop]))
        made.close(170)
    with contextlib.closing(sqlite3.connect(path)) as database:
        assert database.execute("SELECT count(*) FROM recent_ecg").fetchone() == (0,)


def test_a_later_segment_has_its_own_rate_and_leads(path, ecg):
    with new_run(path) as journal:
        for stream, samples in (STREAM, ecg), (StreamInfo("bed", 256, ("I",), start_s=400), ecg):
            made = recorder(journal, stream)
            made.add_samples(samples[:, : len(stream.leads)])
            made.close(stream.start_s + len(samples) / stream.fs)
    np.testing.assert_array_equal(read(path, 400).samples, rounded(ecg[:, :1]))
    assert np.isnan(read(path, 301).samples).all()


def test_past_the_size_cap_the_oldest_ecg_goes_and_the_alert_and_its_strip_stay(path, ecg):
    record(path, ecg, max_ecg_mb=0.03)
    with JournalReader(path) as reader:
        first_s, last_s = reader.ecg_span(1, "bed")
        assert [entry.event for entry in reader.entries()] == [VF]
    assert 200 < first_s < 270 < last_s == 300.5
    around_the_alert = read(path, 110, 135).samples
    np.testing.assert_allclose(around_the_alert, ecg[1216 : 1216 + 25 * 128], atol=1e-4)
    assert np.isnan(read(path, 136, 200).samples).all()


def test_ecg_past_the_retention_time_goes_when_a_later_run_writes(path, ecg, monkeypatch):
    record(path, ecg)
    next_week = time.time() + 169 * 3600
    monkeypatch.setattr(time, "time", lambda: next_week)
    record(path, ecg)
    with JournalReader(path) as reader:
        assert [reader.ecg_span(run, "bed") for run in (1, 2)] == [None, (100.5, 300.5)]
        assert reader.strip(1, VF.id)


def test_storing_can_be_switched_off(path, ecg):
    record(path, ecg, store_ecg=False)
    with JournalReader(path) as reader:
        assert reader.ecg_span(1, "bed") is None
        assert reader.strip(1, VF.id)


def test_a_damaged_block_is_named(path, ecg):
    record(path, ecg)
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE ecg SET samples = substr(samples, 1, 100)")
    with pytest.raises(InputError, match=r"ECG at 100.5 s is damaged"):
        read(path)


def test_beats_and_pacing_pulses_of_a_stretch(path):
    with new_run(path) as journal:
        journal.add_beats("bed", [Beat(1.0), Beat(2.0, "Q", 1.0, paced=True), Beat(3.0)])
        journal.add_pacing_pulses("bed", [0.95, 1.95])
    with JournalReader(path) as reader:
        (beat,) = reader.beats(1, "bed", 1.5, 2.5)
        assert (*beat[:3], beat.paced) == (2.0, "Q", 1.0, True)
        assert reader.pacing_pulses(1, "bed", 1.5, 2.5) == [1.95]


def test_judgements_are_shared_with_a_station_that_writes_and_a_note_outlives_a_verdict(path):
    def judgement():
        with JournalReader(path) as reader:
            return next(reader.entries()).judgement

    with new_run(path) as journal:
        journal.add_event(VF)
        journal.commit()
        assert judgement() is None
        judge(path, 1, VF.id, "unsure", "tremor?")
        assert judgement() == Judgement("unsure", "tremor?")
        journal.mark(1, VF.id, False)
    assert judgement() == Judgement("false", "tremor?")


def test_a_missed_event_can_be_added_to_a_journal_of_schema_1_and_taken_back(path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(schema, "MIGRATIONS", schema.MIGRATIONS[:1])
        schema.open_for_writing(path, 0).close()
    first, second = (add_missed(path, 1, "bed", "vt", t, t + 5, "seen") for t in (10, 20))
    remove_missed(path, first)
    with JournalReader(path) as reader:
        assert reader.missed_events() == [(second, 1, "bed", "vt", 20, 25, "seen")]


def test_a_run_on_a_journal_that_cannot_be_made_yet_is_stored_once_it_can(tmp_path):
    obstacle = tmp_path / "folder"
    obstacle.touch()
    journal = JournalWriter(obstacle / "journal.db", NewRun.now("station", load_config()), 0)
    journal.add_event(VF)
    journal.commit()
    assert journal.error
    obstacle.unlink()
    journal.close()
    with JournalReader(journal.path) as reader:
        assert [(entry.run, entry.event) for entry in reader.entries()] == [(1, VF)]
