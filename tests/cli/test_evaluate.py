import csv
import io
import json
import sys

import numpy as np
import pytest
import wfdb
from click.testing import CliRunner

from monitor.cli.analyze import analyze
from monitor.cli.evaluate import evaluate
from monitor.scoring.selection import records_of
from replay.errors import InputError


def run(*arguments, command=evaluate):
    return CliRunner().invoke(
        command, list(map(str, arguments)), standalone_mode=False, catch_exceptions=False
    )


def scores(*arguments):
    return json.loads(run(*arguments, "--format", "json").stdout)


@pytest.fixture
def database(tmp_path):
    """Two records of 720 steady beats in 600 s. The notes of `b` claim 60 s of AF."""
    for record, rhythms in {"a": ["(N", "(N", "(N"], "b": ["(N", "(AFIB", "(N"]}.items():
        (tmp_path / f"{record}.hea").write_text(f"{record} 0 120 72000\n")
        wfdb.wrann(record, "qrs", np.arange(1, 721) * 100, ["N"] * 720, write_dir=str(tmp_path))
        changes = np.array([1, 12000, 19200])
        wfdb.wrann(record, "atr", changes, ["+"] * 3, aux_note=rhythms, write_dir=str(tmp_path))
    return tmp_path


def test_json_holds_each_record_and_the_totals_with_their_counts(database):
    document = scores(database, "--beats", "qrs")
    a, b = (record["measures"] for record in document["records"])
    assert a["af_duration_se"] == {"value": None, "part": 0, "whole": 0}
    assert b["af_duration_se"] == {"value": 0, "part": 0, "whole": 60}
    assert document["summary"]["af_duration_sp"] == pytest.approx(
        {"gross": 100, "average": 100, "low": 100, "high": 100, "part": 1140, "whole": 1140},
        abs=0.01,
    )
    assert not {"qrs_se", "vf_episode_se"} & document["summary"].keys()


def test_csv_and_text_tell_the_same(database):
    table = run(database, "--beats", "qrs", "--format", "csv").stdout
    rows = {row["record"].split("/")[-1]: row for row in csv.DictReader(io.StringIO(table))}
    assert list(rows) == ["a", "b", "gross", "average", "low", "high"]
    assert (rows["a"]["af_episode_se"], rows["gross"]["af_episode_se"]) == ("", "0.0")
    text = " ".join(run(database, "--beats", "qrs").stdout.split())
    assert "| Gross | 0.00 | - | 0.00 | - | 100.00 | - | 0.00 |" in text


@pytest.mark.slow
def test_a_bad_record_does_not_stop_the_others(ecgmon, database):
    (database / "a.qrs").unlink()
    result = ecgmon("evaluate", database, "--beats", "qrs", "--jobs", 2)
    assert result.returncode == 2
    assert result.stderr.count("\n") == 1
    assert "no .qrs annotations" in result.stderr
    assert "on 1 record," in result.stdout


def test_a_dask_cluster_gives_the_local_result(database):
    cluster_of = pytest.importorskip("distributed").LocalCluster

    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with cluster_of(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster:
        remote = scores(database, "--beats", "qrs", "--scheduler", cluster.scheduler_address)
    assert remote == scores(database, "--beats", "qrs")


def test_without_reference_annotations_alerts_are_still_counted(database, caplog):
    summary = scores(database, "--beats", "qrs", "--reference", "none")["summary"]
    assert summary["af_alerts_per_h"]["gross"] == 0
    assert "af_episode_se" not in summary
    assert "no .none file" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--run", 1], "--run does not go with records"),
        (["--beats", "qrs", "--detector", "xqrs"], "--beats does not go with --detector"),
        (["--split", "test"], "none of the inputs is one of mitdb's test records"),
        (["--test", "qrs", "--config", "papers"], "--config does not go with --test"),
        (["--test-dir", "."], "--test-dir needs --test"),
        (["--test", "none"], "no .none annotations"),
        (["ludb/1"], "ludb has scores of its own"),
        ([], r"pass --beats.*and 1 more"),
    ],
)
def test_bad_input_names_its_cause(database, arguments, message):
    with pytest.raises(InputError, match=message):
        run(database, *arguments)


@pytest.mark.parametrize("name", [__file__, "sim:demo"])
def test_other_inputs_have_no_annotations(name):
    with pytest.raises(InputError, match="is not a WFDB record"):
        run(name)


def test_an_empty_folder_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="holds no WFDB records"):
        run(tmp_path)


@pytest.mark.parametrize(
    ("module", "option"), [("sleepecg", "detector"), ("distributed", "scheduler")]
)
def test_a_missing_package_is_named(data, monkeypatch, module, option):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match="pip install"):
        run("mitdb/100", f"--{option}", module)


def test_the_test_split_has_22_records(data):
    names = records_of(["mitdb", "mitdb/100"], "test")
    assert (len(names), names[0], names[-1]) == (22, "mitdb/100", "mitdb/234")


def test_a_journal_scores_as_the_record_does(data, tmp_path, caplog):
    journal = tmp_path / "journal.db"
    run("cudb/cu01", "--journal", journal, command=analyze)
    run("cudb/cu01", "--from", 100, "--to", 200, "--journal", journal, command=analyze)

    direct = scores("cudb/cu01", "--learning", 0)
    assert direct["summary"]["vf_episode_se"]["part"] == 1
    assert scores(journal, "--run", 1, "--learning", 0) == direct

    latest = scores(journal, "--learning", 10)["summary"]
    assert "scoring run 2" in caplog.text
    assert latest["vf_episode_se"]["whole"] == 0
    assert latest["qrs_se"]["gross"] > 95
    with pytest.raises(InputError, match="has no run 3"):
        run(journal, "--run", 3)
    with pytest.raises(InputError, match="--config does not go with a journal"):
        run(journal, "--config", "papers")


@pytest.mark.slow
@pytest.mark.parametrize("record", ["cudb/cu04", "mitdb/203"])
def test_the_monitor_scores_as_its_own_annotation_file_does(data, tmp_path, record):
    run(record, "--annotations", tmp_path, command=analyze)
    (direct,) = scores(record)["records"]
    (from_file,) = scores(record, "--test", "mon", "--test-dir", tmp_path)["records"]
    assert direct["confusion"] == from_file["confusion"]
    for name in ("vf_episode_se", "vf_episode_ppv", "af_episode_se", "af_episode_ppv"):
        assert direct["measures"][name] == from_file["measures"][name]


def test_records_that_trained_a_model_are_marked_however_they_are_named(data):
    (record,) = scores(data / "mitdb" / "101.hea")["records"]
    assert record["record"] == "mitdb/101"
    assert {"af", "beats"} <= set(record["trained"])
    assert sum(record["confusion"]["N"].values()) == 1518


@pytest.mark.slow
def test_the_text_has_a_table_for_what_each_database_marks(data):
    text = run("qtdb/sele0104", "challenge-2015/a103l", "nstdb/118e24").stdout
    titles = {section.split()[0].rstrip(",") for section in text.split("\n\n")}
    assert {"Beats", "Reference", "ST", "Challenge", "*1"} <= titles
    assert "nstdb/118e24 *1" in text


@pytest.mark.parametrize("detector", ["xqrs", "sleepecg", "neurokit2"])
def test_peers_go_through_the_same_scorer(data, detector):
    pytest.importorskip("wfdb" if detector == "xqrs" else detector)
    summary = scores("cudb/cu01", "--detector", detector, "--learning", 0)["summary"]
    assert list(summary) == ["qrs_se", "qrs_ppv", "qrs_f1"]
    assert summary["qrs_f1"]["gross"] > 95


@pytest.mark.slow
def test_the_challenges_get_their_own_tables(data):
    (record,) = scores("challenge-2017/A00004")["records"]
    assert (record["verdict"]["true"], record["measures"]["af_se"]["whole"]) == ("af", 1)
    resting = scores("challenge-2021/A0001")
    assert resting["summary"]["af_or_flutter_sp"]["whole"] == 1
    assert resting["tables"][0]["title"].startswith("challenge-2021")
    assert "within 75 ms" in run("cpsc2019/00014").stdout


def test_twelve_lead_databases_get_their_own_tables(data):
    (verdicts, *_) = scores("ludb/1")["tables"]
    assert verdicts["title"].startswith("ludb")
    assert run("ludb/1", "--format", "csv").stdout.startswith("table,row,column,value\n")
