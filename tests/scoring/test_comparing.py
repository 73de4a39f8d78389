import csv
import io
import json

import numpy as np
import pytest
import wfdb
from click.testing import CliRunner

from monitor.cli.evaluate import evaluate
from monitor.scoring.measures import Ratio, differences
from replay.errors import InputError

SLOW_RHYTHM = """
from monitor import Plugin

class Slow(Plugin):
    name, window_s, every_s, alerts = "slow", 10, 2, {"too_slow": "low"}

    def analyze(self, window):
        return {"too_slow": 0 < len(window.beats) < 9}
"""


@pytest.fixture
def run(tmp_path):
    """Evaluates records of beats at 72/min, with a slow stretch that two of them note as SBR."""
    for record, slow_bpm, note in [("a", 44, "(SBR"), ("b", 48, "(SBR"), ("c", 48, "(N")]:
        rr_s = np.repeat([60 / 72, 60 / slow_bpm, 60 / 72], [144, slow_bpm, 216])
        beats = np.round(100 * np.cumsum(rr_s)).astype(int)
        (tmp_path / f"{record}.hea").write_text(f"{record} 0 100 36000\n")
        wfdb.wrann(record, "qrs", beats, ["N"] * len(beats), write_dir=str(tmp_path))
        changes, notes = np.array([1, 12000, 18000]), ["(N", note, "(N"]
        wfdb.wrann(record, "atr", changes, ["+"] * 3, aux_note=notes, write_dir=str(tmp_path))

    def run(*arguments):
        arguments = map(str, [tmp_path, "--beats", "qrs", *arguments])
        options = {"standalone_mode": False, "catch_exceptions": False}
        return CliRunner().invoke(evaluate, list(arguments), **options).stdout

    return run


def test_pairing_sees_a_steady_gain_among_patients_who_differ_widely():
    first, second = (
        {str(se): {"se": Ratio(se + gain, 100)} for se in range(10, 90, 10)} for gain in (2, 0)
    )
    assert differences(first, second)["se"] == pytest.approx((47, 45, 2, 2, 2))


def test_two_profiles_are_compared_with_the_records_that_changed(run, tmp_path):
    (tmp_path / "low.toml").write_text("[rate]\nbradycardia_bpm = 46.0\n")
    options = ["--config", tmp_path / "low.toml", "--against", "default"]
    output = run(*options, "--score", "bradycardia=SBR", "--format", "json")
    measures, records = json.loads(output)["tables"]
    rows = {name: row for name, *row in measures["rows"]}
    assert rows["bradycardia_episode_se"] == [50, 100, -50, -100, 0]
    assert rows["bradycardia_false_per_h"][0] == 0
    assert "af_duration_sp" not in rows
    assert sorted(row[0][-1] for row in records["rows"][:2]) == ["b", "c"]


def test_a_sweep_gives_a_table_and_plots(run, tmp_path):
    options = ["--sweep", "rate.bradycardia_bpm=42,46,50", "--score", "bradycardia=SBR"]
    cells = list(csv.DictReader(io.StringIO(run(*options, "--format", "csv"))))
    se, false = (
        [float(cell["value"]) for cell in cells if cell["column"] == name]
        for name in ("Se", "False/h")
    )
    assert (se, false) == ([0, 50, 100], pytest.approx([0, 0, 1 / 0.3], abs=0.01))

    lines = run(*options, "--plot", tmp_path / "sweep.svg").splitlines()
    assert {" 100 |" + " " * 50 + "c", "     |b", "   0 |a"} <= set(lines)
    assert "Sensitivity" in (tmp_path / "sweep.svg").read_text()


def test_a_plugins_kind_is_scored_against_a_chosen_rhythm(run, tmp_path):
    (tmp_path / "slow.py").write_text(SLOW_RHYTHM)
    output = run("--plugin", tmp_path / "slow.py", "--score", "too_slow=SBR", "--format", "json")
    summary = json.loads(output)["summary"]
    assert summary["too_slow_episode_se"]["gross"] == 100
    assert summary["too_slow_episode_ppv"]["gross"] == pytest.approx(200 / 3, abs=0.01)
    assert summary["too_slow_alerts_per_h"]["part"] == 3


def test_the_patients_category_sets_the_limits(run):
    adult, neonate = (
        json.loads(run("--patient", patient, "--format", "json"))["summary"]
        for patient in ("adult", "neonate")
    )
    assert adult["extreme_bradycardia_alerts_per_h"]["part"] == 0
    assert neonate["extreme_bradycardia_alerts_per_h"]["part"] >= 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--sweep rate.asystole_s", "--sweep takes TABLE.KEY=V1,V2"),
        ("--sweep rate.nothing=1,2", "unknown key rate.nothing"),
        ("--sweep rate.asystole_s=3,soon", "rate.asystole_s=soon"),
        ("--sweep rate.asystole_s=3 --plot a.doc", "a plot is written as .png"),
        ("--sweep rate.asystole_s=3 --against papers", "--sweep does not go with --against"),
        ("--sweep rate.asystole_s=3 --reference none", "--sweep needs records whose reference"),
        ("--plot a.png", "--plot needs --sweep"),
        ("--against nothing", "no such config file"),
        ("--score too_slow=SBR", "neither the monitor nor a plug-in raises too_slow"),
    ],
)
def test_bad_input_names_its_cause(run, arguments, message):
    with pytest.raises(InputError, match=message):
        run(*arguments.split())
