import contextlib
import sqlite3

import numpy as np
import pytest

from monitor.config.profile import load_config
from monitor.events import Alert, Beat, Finding, Kind, Priority, State
from monitor.journal import schema, writer
from monitor.journal.reader import JournalReader
from monitor.journal.recorder import Recorder
from monitor.journal.writer import JournalWriter, start_run
from replay.errors import InputError
from replay.stream import StreamInfo

STREAM = StreamInfo("bed", 100, ("II",), start_s=100)
VF = Alert("bed", "one", Kind.VF, State.RAISED, Priority.HIGH, 130.0, 126.0, {"summary": "VF"})
FINDING = Finding("bed", "ventricular", 128.0, {"rhythm": "vf"})


@pytest.fixture
def path(tmp_path):
    return tmp_path / "journal.db"


@pytest.fixture
def journal(path):
    with contextlib.closing(JournalWriter(path, start_run(path, "test", load_config()), 0)) as made:
        yield made


def stored(path):
    with JournalReader(path) as reader:
        return [entry.event for entry in reader.entries()]


def outside(path):
    return contextlib.closing(sqlite3.connect(path, isolation_level=None))


def test_a_run_is_private_and_holds_its_config_and_models(journal, path):
    with JournalReader(path) as reader:
        (run,) = reader.runs()
    assert run.config == load_config().model_dump(mode="json")
    assert run.models == [model.id for model in load_config().models()]
    assert {file.stat().st_mode & 0o777 for file in path.parent.iterdir()} == {0o600}
    with outside(path) as database:
        assert database.execute("PRAGMA journal_mode").fetchone() == ("wal",)


def test_an_alert_has_its_ecg_at_once_and_the_seconds_after_it_later(journal, path):
    ecg = np.sin(np.arange(4000, dtype=np.float32))[:, None]
    ecg[2000:2100] = np.nan
    recorder = Recorder(journal, STREAM, "a/record", load_config().station)
    for rows, events, stop in (
        (ecg[:3000], [Beat(127.5, "V"), FINDING, VF], 3000),
        (ecg[3000:], [], 3500),
    ):
        recorder.add_samples(rows)
        recorder.record(events)
        journal.commit()
        with JournalReader(path) as reader:
            strip = reader.strip(journal.run, VF.id)
            assert [beat[:2] for beat in reader.beats(journal.run, "bed")] == [(127.5, "V")]
        assert strip.start_s == 110
        np.testing.assert_allclose(strip.samples, ecg[1000:stop], atol=1e-4)
    assert stored(path) == [FINDING, VF]


def test_what_a_lock_kept_out_is_stored_afterwards(journal, path):
    with outside(path) as other:
        other.execute("BEGIN IMMEDIATE")
        journal.add_event(VF)
        journal.commit()
        assert (journal.error, stored(path)) == ("database is locked", [])
    journal.commit()
    assert (journal.error, stored(path)) == (None, [VF])


def test_a_long_outage_costs_findings_and_no_alert(journal, path, monkeypatch):
    monkeypatch.setattr(writer, "_MAX_WAITING_BYTES", 5000)
    for event in [VF, *[FINDING] * 100]:
        journal.add_event(event)
    journal.commit()
    assert stored(path) == [VF, *[FINDING] * (100 - journal.rows_lost)]
    assert journal.rows_lost > 0


def test_an_older_journal_is_read_unchanged_and_migrated_when_added_to(journal, path):
    journal.add_event(VF)
    journal.commit()
    schema.MIGRATIONS.append(["CREATE TABLE later (x)"])
    try:
        assert stored(path) == [VF]
        with outside(path) as database:
            assert schema.version_of(database, path) == len(schema.MIGRATIONS) - 1
            start_run(path, "test", load_config())
            assert database.execute("SELECT * FROM later").fetchall() == []
        assert stored(path) == [VF]
    finally:
        schema.MIGRATIONS.pop()
    with pytest.raises(InputError, match="newer ecgmon"):
        stored(path)


@pytest.mark.parametrize("is_sqlite", [True, False])
def test_another_file_is_refused_and_left_as_it_was(path, is_sqlite):
    if is_sqlite:
        with outside(path) as database:
            database.execute("CREATE TABLE mine (x)")
    else:
        path.write_text("my notes\n" * 100)
    before = path.read_bytes()
    for attempt in (lambda: start_run(path, "test", load_config()), lambda: stored(path)):
        with pytest.raises(InputError, match=r"not an ecgmon journal|not a database"):
            attempt()
    assert path.read_bytes() == before


def test_rows_that_come_faster_than_commits_are_not_lost(journal, path, monkeypatch):
    monkeypatch.setattr(writer, "_MAX_WAITING_BYTES", 1_000_000)
    journal.add_beats("bed", (Beat(t) for t in range(10_001)))
    journal.commit()
    with JournalReader(path) as reader:
        assert len(reader.beats(journal.run, "bed")) == 10_001
