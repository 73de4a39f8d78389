"""Fetching, against a local server laid out as PhysioNet is."""

import functools
import hashlib
import json
import shutil
import socket
import threading
import time
from collections import Counter
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
import wfdb

from replay.errors import InputError
from replay.physionet.cache import cache_folder
from replay.physionet.catalog import locate_database, locate_record, record_names
from replay.physionet.fetch import fetch
from replay.sources import expand_inputs, open_beats
from tests.replay.reading import pulses_mv, read

MV = pulses_mv(100, 2)
MICROVOLTS = np.rint(1000 * np.column_stack([MV, MV[:, 1] - MV[:, 0]])).astype("<i2")


def put(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def put_record(record, gains=(1000,) * 3, annotator=None):
    leads = zip(gains, ("i", "ii", "iii"), strict=True)
    signals = "".join(f"{record.name}.dat 16 {gain}/mV 16 0 0 0 0 {lead}\n" for gain, lead in leads)
    put(record.with_suffix(".hea"), f"{record.name} 3 100 {len(MV)}\n{signals}")
    MICROVOLTS.tofile(record.with_suffix(".dat"))
    if annotator:
        wfdb.wrann(
            record.name, annotator, np.array([40, 120]), ["N", "V"], write_dir=str(record.parent)
        )


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    root = tmp_path_factory.mktemp("physionet")

    def database(name, version, records=None):
        versions = [{"slug": name, "version": each} for each in (version, "0.10")]
        put(root / "api/v1/projects" / name / "versions/index.html", json.dumps(versions))
        if records:
            put(root / "files" / name / version / "RECORDS", records)
        return root / "files" / name / version

    mitdb = database("mitdb", "1.0.0", "100\n101\n")
    put(mitdb / "ANNOTATORS", "atr\treference annotations\nxws\tnot for every record\n")
    for name in ("100", "101", "x_mitdb/x_108"):
        put_record(mitdb / name, annotator="atr")
    put_record(database("ludb", "1.0.1", "data/1\n") / "data/1", ("481(-1)", "704(11)", 934), "ii")
    challenge = database("challenge-2015", "1.0.0")
    put(challenge / "training/RECORDS", "a103l\n")
    put_record(challenge / "training/a103l")
    rates = ("records100/00000/00001_lr", "records500/00000/00001_hr")
    ptb_xl = database("ptb-xl", "1.0.3", "".join(rates))
    put(ptb_xl / "ptbxl_database.csv", "ecg_id,patient_id,age,sex\n1,15709.0,300.0,1\n")
    put(ptb_xl / "scp_statements.csv", ",description\n")
    for name in rates:
        put_record(ptb_xl / name)
    nested = database("nested", "2.0", "p0/\n")
    put(nested / "p0/RECORDS", "stay\n")
    put(nested / "p0/stay.hea", "stay/2 3 100 250\n~ 50\npart 200\n")
    put_record(nested / "p0/part")
    short = database("challenge-2017", "1.0.0")
    put(short / "REFERENCE-v3.csv", "A00001,N\n")
    put(short / "training/RECORDS", "A00/A00001\n")
    put_record(short / "training/A00/A00001")
    shutil.make_archive(short / "training2017", "zip", short / "training")
    flawed = database("flawed", "1.0.0", "garbled\nloop\nwrong\nsound\n")
    for name in ("wrong", "sound"):
        put_record(flawed / name)
    put(flawed / "garbled.hea", "<html>")
    put(flawed / "loop.hea", "loop/1 3 100 200\nloop 200\n")
    for folder in (flawed, mitdb, ptb_xl):
        files = [path for path in folder.rglob("*") if path.is_file()]
        sums = {path.relative_to(folder): hashlib.sha256(path.read_bytes()) for path in files}
        lines = [f"{digest.hexdigest()} {path.as_posix()}\n" for path, digest in sums.items()]
        put(folder / "SHA256SUMS.txt", "".join(lines))
    put(flawed / "wrong.dat", "changed")
    archive = root / "content/ptb-xl/get-zip/1.0.3/index.html"
    Path(shutil.make_archive(archive, "zip", ptb_xl.parent)).rename(archive)
    database("odd", "1.0.0", "../outside\n")
    return root


class Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        name = self.path.rpartition("/")[2]
        self.server.asked[name] += 1
        faults = self.server.faults.get(name)
        if not faults:
            return super().do_GET()
        self.send_response(faults.pop(0))  # 200 is an answer that breaks off
        self.send_header("Content-Length", "1200")
        self.send_header("Retry-After", self.server.retry_after)
        self.end_headers()
        return self.wfile.write(b"half")

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def empty_machine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ECGMON_DATA", raising=False)
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: tmp_path / "cache")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("replay.physionet.download._RETRY_WAITS_S", (0, 0, 0))


@pytest.fixture
def server(site, monkeypatch):
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), functools.partial(Handler, directory=site)
    ) as server:
        server.asked, server.faults, server.retry_after = Counter(), {}, "0"
        monkeypatch.setenv("ECGMON_PHYSIONET_URL", f"http://127.0.0.1:{server.server_port}/")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def cached():
    return sorted(path.name for path in cache_folder().rglob("*") if path.is_file())


def test_a_named_record_is_fetched_once(server, caplog):
    np.testing.assert_allclose(read("mitdb/100")[1], MICROVOLTS / 1000, atol=1e-6)
    assert open_beats("mitdb/100.hea", "atr")[1].tolist() == [0.4, 1.2]
    assert cached() == ["100.atr", "100.dat", "100.hea"]
    assert max(server.asked.values()) == 1
    assert record_names("mitdb") == ["mitdb/100"]
    assert "`ecgmon fetch mitdb` gets them all" in caplog.text


def test_the_command_fetches_what_it_can(server, ecgmon, tmp_path):
    result = ecgmon("fetch", "nodb", "mitdb", "--out", tmp_path / "data")
    assert result.returncode == 2
    assert result.stdout == f"{tmp_path / 'data' / 'mitdb'}\n"
    assert "ecgmon: nodb: PhysioNet has no database nodb\n" in result.stderr
    assert "fetching 2 records of mitdb" in result.stderr
    assert len(list((tmp_path / "data" / "mitdb").glob("10[01].*"))) == 6


def test_failures_are_retried(server):
    server.faults = {"100.dat": [503, 200, 500]}
    assert len(read("mitdb/100")[1]) == len(MV)


@pytest.mark.parametrize("wait", ["1", "date"])
def test_the_site_is_left_alone_for_as_long_as_it_asks(server, wait):
    from email.utils import formatdate

    began = time.time()
    server.faults = {"100.dat": [429]}
    server.retry_after = formatdate(began + 2, usegmt=True) if wait == "date" else wait
    read("mitdb/100")
    assert time.time() - began >= 0.99
    server.faults, server.retry_after = {"101.dat": [503]}, "3600"
    with pytest.raises(InputError, match="asks to wait 3600 s"):
        read("mitdb/101")


def test_bad_records_are_told_and_stop_no_other(server):
    with pytest.raises(InputError, match=r"3 of 4 records could not be fetched.*garbled"):
        fetch("flawed", cache_folder())
    assert cached() == ["sound.dat", "sound.hea"]
    with pytest.raises(InputError, match=r"wrong\.dat does not have the checksum"):
        fetch("flawed/wrong", cache_folder())


def test_a_damaged_copy_is_mended(server):
    folder = fetch("mitdb", cache_folder())
    put(folder / "100.hea", "<html>")
    put(folder / "101.dat", "damaged")
    fetch("mitdb", cache_folder())
    assert len(read("mitdb/100")[1]) == len(read("mitdb/101")[1]) == len(MV)
    assert server.asked["100.dat"] == 1


@pytest.mark.parametrize(
    ("database", "record"), [("ptb-xl", "00001_lr"), ("challenge-2017", "A00001")]
)
def test_a_database_of_many_files_comes_as_one_archive(server, database, record):
    fetch(database, cache_folder())
    assert len(read(f"{database}/{record}")[1]) == len(read(record_names(database)[0])[1]) == 200
    assert not any(name.startswith(record) for name in server.asked)
    assert "00001_hr.dat" not in cached()


def test_a_broken_download_leaves_no_record_and_is_carried_on(server, caplog):
    server.faults = {"101.dat": [200] * 4}
    with pytest.raises(InputError, match=r"101\.dat failed.*again"):
        fetch("mitdb", cache_folder())
    assert cached() == ["100.atr", "100.dat", "100.hea"]
    fetch("mitdb", cache_folder())
    assert record_names("mitdb") == ["mitdb/100", "mitdb/101"]
    assert server.asked["100.dat"] == 1
    assert not caplog.text


@pytest.mark.parametrize("how", ["fetch", "on demand", "wget"])
def test_a_download_is_named_and_read_like_a_flat_copy(server, site, monkeypatch, how):
    names = {
        "mitdb": ["mitdb/100", "mitdb/101"],
        "ludb": ["ludb/1"],
        "challenge-2015": ["challenge-2015/a103l"],
        "ptb-xl": ["ptb-xl/records100/00000/00001_lr"],
    }
    if how == "wget":
        monkeypatch.setenv("ECGMON_DATA", str(site / "files"))
    for database, records in names.items():
        if how == "fetch":
            fetch(database, cache_folder())
        for record in records:
            info, samples = read(record)
            assert info.calibrated
            np.testing.assert_allclose(samples, MICROVOLTS / 1000, atol=1e-6)
        assert record_names(database) == expand_inputs([database]) == records
    assert locate_record("ludb/1").with_suffix(".ii").is_file()
    assert (locate_database("ptb-xl") / "scp_statements.csv").is_file()
    info, _ = read("ptb-xl/1_hr")
    assert (info.bed, info.age, info.sex) == ("00001_hr", 90, "female")


def test_nested_lists_and_segments(server):
    fetch("nested", cache_folder())
    assert record_names("nested") == ["nested/p0/stay"]
    assert len(read("nested/p0/stay")[1]) == 250


def test_a_list_cannot_lead_out_of_the_cache(server):
    with pytest.raises(InputError, match="not a valid name"):
        fetch("odd", cache_folder())


def test_an_unknown_or_restricted_record(server):
    with pytest.raises(InputError, match="PhysioNet has no record mitdb/999"):
        read("mitdb/999")
    server.faults = {"100.hea": [403]}
    with pytest.raises(InputError, match="restricted"):
        read("mitdb/100")
    assert not cached()


@pytest.mark.parametrize("name", ["missing", "data/ecg.csv", "/no/such/record", "../up/100"])
def test_a_mistyped_path_is_not_asked_for(server, name):
    with pytest.raises(InputError, match="no such file"):
        read(name)
    assert not server.asked


def test_without_a_network_it_says_what_to_do(monkeypatch):
    with pytest.raises(InputError, match=r"mitdb/100: .* offline.*ECGMON_DATA"):
        read("mitdb/100")
    with pytest.raises(InputError, match="run `ecgmon fetch mitdb`"):
        record_names("mitdb")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("ECGMON_PHYSIONET_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        with pytest.raises(InputError, match=r"cannot be reached.*ECGMON_DATA"):
            read("mitdb/100")
