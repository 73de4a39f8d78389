"""The all-in-one command, with real processes and sockets."""

import json
import os
import select
import signal
import subprocess
import termios
from pathlib import Path

import numpy as np
import pytest

from monitor.journal.reader import JournalReader
from replay.sources import SourceOptions, open_source
from tests.station.ward import alive, until

RECORDS = ["cudb/cu01", "mitdb/100", "mitdb/207"]

pytestmark = pytest.mark.slow


def parsed(result):
    assert result.returncode == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def in_order(events):
    return sorted(events, key=lambda event: (event["bed"], event["t"], json.dumps(event)))


@pytest.fixture(scope="module")
def replayed(data, ecgmon, compiled, tmp_path_factory):
    journal = tmp_path_factory.mktemp("replay") / "journal.db"
    options = ("--speed", "max", "--headless", "--format", "jsonl", "--journal", journal)
    return journal, parsed(ecgmon("replay", *RECORDS, *options))


def test_real_records_give_the_same_events_live_offline_and_in_the_journal(replayed, ecgmon):
    journal, live = replayed
    assert in_order(live) == in_order(parsed(ecgmon("analyze", *RECORDS, "--format", "jsonl")))
    analyzers = {event.get("analyzer") for event in live}
    assert analyzers >= {"ventricular", "ischemia", "arrhythmia", "heart_failure"}
    logged = parsed(ecgmon("log", journal, "--format", "jsonl"))
    assert [{key: b[key] for key in a} for a, b in zip(live, logged, strict=True)] == live


def test_the_first_run_waits_for_the_compiler_without_an_alert(ecgmon, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")  # So the installed kernels do not fit.
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "empty"))
    options = ("--headless", "--format", "jsonl", "--journal", tmp_path / "journal.db")
    result = ecgmon("replay", "sim:sinus", "--to", "10", *options, timeout=900)
    assert {event["type"] for event in parsed(result)} == {"finding"}
    assert "numba" in result.stderr


def test_fibrillation_is_alarmed_within_ten_seconds_and_logged_with_its_ecg(replayed, ecgmon):
    journal, live = replayed
    high = [event for event in live if event.get("priority") == "high"]
    assert "100" not in {event["bed"] for event in high}
    raised = [event for event in high if event["bed"] == "cu01" and event["state"] == "raised"]
    assert raised[0]["kind"] in ("vf", "vt")
    assert 214.2 < raised[0]["t"] <= 224.2
    assert "vf" in [event["kind"] for event in raised]
    assert "cu01  *** vf raised" in ecgmon("log", journal).stdout

    with JournalReader(journal) as reader:
        strip = reader.strip(1, raised[0]["id"])
    first = round(250 * (raised[0]["t"] - 20))
    record = np.concatenate(list(open_source("cudb/cu01").blocks()))
    np.testing.assert_allclose(strip.samples, record[first : first + 25 * 250], atol=1e-3)


def test_a_paced_part_of_a_record_keeps_its_times_and_a_bad_input_stops_nothing(data, ecgmon, ward):
    part = ("cudb/cu01", "--from", "190.5", "--to", "240", "--format", "jsonl")
    result = ecgmon("replay", "nowhere", *part, "--speed", "20", "--journal", ward.journal)
    assert (result.returncode, len(result.stderr.splitlines())) == (2, 1)
    live = [json.loads(line) for line in result.stdout.splitlines()]
    assert in_order(live) == in_order(parsed(ecgmon("analyze", *part)))
    assert any(214 < event["t"] < 225 for event in live if event.get("priority") == "high")


def test_a_list_of_intervals_gives_the_same_events_live_and_offline(ecgmon, ward):
    rng = np.random.default_rng(0)
    rr_ms = np.concatenate([rng.normal(850, 30, 700), rng.uniform(350, 900, 300)])
    np.savetxt(ward.folder / "rr.txt", rr_ms, fmt="%.0f")
    options = (ward.folder / "rr.txt", "--format", "jsonl")
    live = parsed(ecgmon("replay", *options, "--speed", "max", "--journal", ward.journal))
    assert in_order(live) == in_order(parsed(ecgmon("analyze", *options)))
    assert "heart_failure" in {event.get("analyzer") for event in live}


PLUGINS = """
import os
from monitor import Plugin

class Tall(Plugin):
    name, window_s, every_s, alerts = "tall", 4, 2, {"too_tall": "low"}

    def analyze(self, window):
        if window.t > 90 and os.path.exists(MARKER):
            os.remove(MARKER)
            os._exit(1)
        height = float(abs(window.mv).max())
        return {"height_mv": height, "too_tall": height > 0.5}
"""


def test_a_plugin_gives_the_same_events_live_though_it_takes_its_worker_down(ecgmon, ward):
    marker, plugin = ward.folder / "marker", ward.folder / "tall.py"
    plugin.write_text(f"MARKER = {str(marker)!r}{PLUGINS}")
    options = ("sim:demo", "--leads", "II", "--plugin", plugin, "--format", "jsonl")
    offline = parsed(ecgmon("analyze", *options))
    marker.touch()
    live = parsed(ecgmon("replay", *options, "--speed", "max", "--journal", ward.journal))
    down = [event for event in live if event.get("kind") == "analyzer_down"]
    assert "worker of the plug-in tall died" in down[0]["evidence"]["summary"]
    assert in_order(event for event in live if event not in down) == in_order(offline)
    assert "too_tall" in {event.get("kind") for event in offline}


def test_a_plugin_that_blocks_python_is_named_and_keeps_no_replay_from_ending(ecgmon, ward):
    blocks = "import ctypes; ctypes.PyDLL(None).sleep(1000)  # It keeps the interpreter's lock."
    plugin = ward.folder / "tall.py"
    plugin.write_text(
        PLUGINS.replace("        if window.t", f"        {blocks}\n        if window.t")
    )
    options = ("--leads", "II", "--plugin", plugin, "--format", "jsonl", "--speed", "max")
    events = parsed(ecgmon("replay", "sim:demo", *options, "--journal", ward.journal))
    kinds = [event.get("kind") for event in events]
    assert "asystole" in kinds
    assert "plug-in tall" in events[kinds.index("analyzer_down")]["evidence"]["summary"]


def test_a_ward_of_many_beds_in_bundles_on_several_workers_loses_nothing(ecgmon, ward):
    options = (*["sim:vt"] * 30, "--to", "28", "--leads", "II", "--format", "jsonl")
    live = parsed(ecgmon("replay", *options, "--speed", "10", "--journal", ward.journal))
    live = [event for event in live if event.get("kind") != "analyzer_down"]  # On a busy machine.
    assert in_order(live) == in_order(parsed(ecgmon("analyze", *options, "--jobs", 1)))
    assert len({event["bed"] for event in live if event.get("kind") == "vt"}) == 30


def test_two_runs_at_once_do_not_collide(ward):
    options = ("--speed", "max", "--format", "jsonl", "--journal", ward.journal)
    first, second = (ward.start("demo", *options) for _ in range(2))
    assert (first.wait(), second.wait()) == (0, 0)
    assert in_order(first.events()) == in_order(second.events())
    assert len(ward.stored()) == 2 * len(first.events()) > 0


def test_a_dead_producer_ends_a_headless_replay_with_an_alert_and_an_error(ward):
    demo = ward.start("demo", "--format", "jsonl", "--speed", "5", "--journal", ward.journal)
    demo.sees(type="finding")
    demo.child("producer").kill()
    assert demo.wait() == 1
    assert demo.events(kind="signal_lost")


def test_a_reader_that_leaves_ends_the_run_quietly(ward):
    options = ("--speed", "max", "--loop", "--format", "jsonl", "--journal", ward.journal)
    demo = ward.start("demo", *options, stdout=subprocess.PIPE)
    demo.stdout.readline()
    demo.stdout.close()
    assert (demo.wait(), demo.errors()) == (0, "")


@pytest.mark.parametrize(
    ("how", "portable"),
    [
        *((how, "0") for how in ("q", "\x03", signal.SIGTERM, signal.SIGKILL)),
        *((how, "1") for how in ("q", signal.SIGKILL)),
    ],
)
def test_quitting_leaves_no_process_and_the_terminal_as_it_was(ward, how, portable):
    screen, terminal = os.openpty()
    for descriptor in (screen, terminal):
        ward.callback(os.close, descriptor)
    termios.tcsetwinsize(terminal, (30, 100))
    modes, shown = termios.tcgetattr(terminal), bytearray()

    def read_screen():
        while select.select([screen], [], [], 0)[0]:
            shown.extend(os.read(screen, 65536))
        return shown.decode(errors="ignore")

    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    env = os.environ | {"TERM": "xterm-256color", "ECGMON_PORTABLE": portable}
    demo = ward.start("demo", "--journal", ward.journal, env=env, **streams)
    until(lambda: any("\u2801" <= sign <= "\u28ff" for sign in read_screen()))  # A trace.
    processes = [demo, *demo.children(recursive=True)]
    assert len(processes) == 5

    if isinstance(how, str):
        os.write(screen, how.encode())
    else:
        demo.send_signal(how)
    until(lambda: read_screen() and not alive(processes))
    assert demo.wait() == (-how if how == signal.SIGKILL else 0)
    assert termios.tcgetattr(terminal) == modes
    assert read_screen().rfind("\x1b[?1049l") > read_screen().rfind("\x1b[?1049h") >= 0


def test_a_whole_file_through_a_pipe_is_analyzed_whole(ward):
    source = open_source("sim:demo", SourceOptions(leads=("II",)))
    samples = np.tile(np.concatenate(list(source.blocks())), (8, 1))
    np.savetxt(ward.folder / "long.txt", samples, fmt="%.3f")
    described = ("--fs", "250", "--unit", "mV", "--format", "jsonl", "--journal", ward.journal)
    with (ward.folder / "long.txt").open() as file:
        replay = ward.start("replay", "-", *described, stdin=file)
    assert replay.wait() == 0
    assert len(replay.events(kind="vf", state="raised")) == 8
    assert not replay.events(priority="technical")


def test_output_that_cannot_be_written_is_an_error_and_stops_no_monitoring(ward):
    with Path("/dev/full").open("w") as full:
        demo = ward.start("demo", "--speed", "max", "--journal", ward.journal, stdout=full)
    assert demo.wait() == 1
    assert "cannot print alerts" in demo.errors()
    assert "asystole" in {event.get("kind") for event in ward.stored()}
