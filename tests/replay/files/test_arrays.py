import gzip
import json
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import soundfile
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

from replay.errors import InputError
from replay.files import formats
from replay.files.channel_record import ChannelRecord
from replay.options import SourceOptions
from replay.sources import expand_inputs, open_source
from tests.replay.reading import pulses_mv, read

MV = pulses_mv(250)
T = np.arange(len(MV)) / 250
ONE = MV[:, 0].tolist()
TABLE = "time,II\n" + "".join(f"{t},{a}\n" for t, a in zip(T, ONE, strict=True))


def read_here(path, **options):
    """Without the child process, which takes most of the time."""
    contents = formats.recognize(path).read(path)
    record = ChannelRecord("x", "x", contents, SourceOptions(**options))
    return record.info, np.concatenate(list(record.blocks()))


TREES = {
    "a header": ({"meta": {"fs": 250, "lead": "V2", "name": "Arthur Doe"}, "data": ONE}, ["V2"]),
    "a lead for each key": (
        {"sampleRate": "250 Hz", "leads": {"I": ONE, "aVF": MV[:, 1].tolist()}},
        ["I", "aVF"],
    ),
    "a lead for each object": (
        {
            "fs": 250,
            "leads": [
                {"name": n, "samples": x} for n, x in zip(["I", "II"], MV.T.tolist(), strict=True)
            ],
        },
        ["I", "II"],
    ),
    "a matrix with names": (
        {"fs": 250, "channels": ["I", "II"], "signal": MV.tolist()},
        ["I", "II"],
    ),
    "an object for each sample": (
        [{"time_ms": 1000 * t, "ecg": a} for t, a in zip(T, ONE, strict=True)],
        ["ECG"],
    ),
    "pairs of time and value": (np.column_stack([T, ONE]).tolist(), ["ECG"]),
    "packets": ([{"fs": 250, "ecg": ONE[at : at + 25]} for at in range(0, 1500, 25)], ["ECG"]),
    "beside others": (
        {"Jo Doe": {"ppg": np.sin(7 * T).tolist(), "ecg": {"fs": 250, "data": ONE}}},
        ["ECG"],
    ),
    "microvolts": (
        {"dt": 0.004, "ecg_uV": np.rint(1000 * MV[:, 0]).tolist(), "peaks": [1, 5, 9]},
        ["ECG"],
    ),
}


@pytest.mark.parametrize("kind", TREES)
def test_json_of_any_shape(tmp_path, caplog, kind):
    tree, leads = TREES[kind]
    (tmp_path / "r").write_text(json.dumps(tree, indent=1))
    info, samples = read_here(tmp_path / "r")
    assert (info.fs, list(info.leads)) == (250, leads)
    np.testing.assert_allclose(samples, MV[:, : len(leads)], atol=1e-6)
    assert not caplog.text


@pytest.mark.parametrize("array", [MV, MV.T, np.asfortranarray(MV), MV[None], MV.astype(">f4")])
def test_an_array_lies_either_way_and_its_leads_can_be_named(tmp_path, array):
    np.save(tmp_path / "r.npy", array)
    with pytest.raises(InputError, match="pass --fs"):
        read(tmp_path / "r.npy")
    info, samples = read(tmp_path / "r.npy", fs=250, leads=("II", "V1"))
    assert info.leads == ("II", "V1")
    np.testing.assert_allclose(samples, MV, atol=1e-6)


KEYS = st.sampled_from(["fs", "dt", "t", "ecg", "II", "rr", "unit", "leads", "age", "data"])
VALUES = st.sampled_from(
    [ONE[:300], T[:300].tolist(), MV[:300].tolist(), [800, 810, 0], [], [[]], [None] * 60, ["I"]]
) | st.sampled_from([250, 0, -1, 1e308, 1e-308, 10**400, "mV", "1.2.3", "", None, True])


@pytest.mark.slow
@settings(max_examples=150)
@given(
    st.recursive(VALUES, lambda inner: st.dictionaries(KEYS, inner) | st.lists(inner), max_leaves=6)
)
def test_any_tree_gives_samples_or_a_clear_error(tmp_path_factory, tree):
    (path := tmp_path_factory.getbasetemp() / "r.json").write_text(json.dumps(tree))
    try:
        _, samples = read_here(path, to_s=60)
    except InputError:
        return
    assert not np.isinf(samples).any()


def test_times_beside_an_array_give_its_rate_and_gaps(tmp_path):
    kept = np.r_[:500, 750:1500]
    np.savez(tmp_path / "r.npz", t=T[kept], jo_doe=MV[kept, 0], age=61, sex="F")
    info, samples = read(tmp_path / "r.npz")
    assert (info.fs, info.leads, info.age, info.sex) == (250, ("ECG",), 61, "female")
    assert np.flatnonzero(np.isnan(samples)).tolist() == list(range(500, 750))


def test_two_recordings_are_not_taken_for_two_leads(tmp_path, caplog):
    np.savez(tmp_path / "r.npz", jo=MV[:, 0], al=MV[:, 1], fs=250)
    assert read_here(tmp_path / "r.npz")[0].leads == ("ECG",)
    assert "first recording; for another, pass --leads with any of 2" in caplog.text
    np.testing.assert_allclose(read_here(tmp_path / "r.npz", leads=("2",))[1], MV[:, 1:], atol=1e-6)


MATLAB = {
    "a structure": {"ECG": {"sex": "Male", "age": 70, "data": MV[:, :1].T}, "Fs": 250.0},
    "AcqKnowledge": {
        "data": np.column_stack([np.sin(T), ONE]),
        "labels": ["RSP", "ECG"],
        "units": ["Volts", "mV"],
        "isi": 4.0,
        "isi_units": "ms",
    },
    "LabChart": {
        "data": np.append(np.sin(T), MV[:, 0] / 1000),
        "titles": ["Pulse", "ECG"],
        "datastart": [[1], [1501]],
        "dataend": [[1500], [3000]],
        "samplerate": [[250], [250]],
    },
}


@pytest.mark.parametrize("kind", MATLAB)
def test_matlab(tmp_path, kind):
    scipy.io.savemat(tmp_path / "r.mat", MATLAB[kind], do_compression=True)
    info, samples = read_here(tmp_path / "r.mat")
    assert (info.fs, info.age) == (250, 70 if kind == "a structure" else None)
    np.testing.assert_allclose(samples, MV[:, :1], atol=1e-6)


def test_hdf5_follows_no_link_to_another_file(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["V1"] = MV[:, 1]
    with h5py.File(tmp_path / "r.h5", "w", userblock_size=512) as file:
        file["subject/II"], file["subject/fs"] = 1000 * MV[:, 0], [[250.0]]
        file["subject/II"].attrs["units"] = np.bytes_(b"uV")
        file["subject/V1"] = h5py.ExternalLink(str(tmp_path / "other.h5"), "V1")
    info, samples = read(tmp_path / "r.h5")
    assert (info.fs, info.leads) == (250, ("II",))
    np.testing.assert_allclose(samples, MV[:, :1], atol=1e-6)


def test_sound_is_averaged_down_and_an_empty_channel_does_no_harm(tmp_path):
    sound = pulses_mv(44_100, 4)[:, 0] / 2
    soundfile.write(tmp_path / "r.wav", np.column_stack([sound, 0 * sound]), 44_100)
    info, samples = read(tmp_path / "r.wav")
    assert (round(info.fs), info.calibrated) == (2005, False)
    assert np.argmax(samples[:1500, 0]) / info.fs == pytest.approx(0.4, abs=0.002)


def test_an_archive_of_several_recordings_is_a_folder(tmp_path):
    wfdb.wrsamp("r", 250, ["mV"], ["II"], MV[:, :1], fmt=["16"], write_dir=str(tmp_path))
    with zipfile.ZipFile(path := tmp_path / "study.zip", "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("a/t.csv.gz", gzip.compress(TABLE.encode()))
        packed.writestr("__MACOSX/a/._t.csv", b"\0\5\26\7")
        packed.writestr("README.txt", "Two recordings")
        packed.write(tmp_path / "r.hea", "b/r.hea")
        packed.write(tmp_path / "r.dat", "b/r.dat")
    names = expand_inputs([str(path)])
    assert names == [f"{path}/a/t.csv.gz", f"{path}/b/r"]
    for name, bed in zip(names, "tr", strict=True):
        info, samples = read(name)
        assert info.bed == bed
        np.testing.assert_allclose(samples, MV[:, :1], atol=1e-3)
    with pytest.raises(InputError, match="holds 2 recordings"):
        open_source(str(path))
    with pytest.raises(InputError, match="no such file in the archive"):
        open_source(f"{path}/c.csv")


def test_what_is_unpacked_stays_in_a_folder_that_goes_with_its_source(tmp_path):
    with zipfile.ZipFile(tmp_path / "r.zip", "w") as packed:
        packed.writestr("../../t.csv", TABLE)
    source = open_source(str(tmp_path / "r.zip"))
    folder = Path(source.scratch[0].path)
    assert [file.name for file in folder.iterdir()] == ["t.csv"]
    del source
    assert not folder.exists()


def test_a_folder_passes_over_other_files(tmp_path, caplog):
    (tmp_path / "t.csv").write_text(TABLE)
    (tmp_path / "notes.json").write_text('{"fs": 250}')
    (tmp_path / "pom.xml").write_text("<?xml version='1.0'?><project/>")
    assert expand_inputs([str(tmp_path)]) == [str(tmp_path / "t.csv")]
    assert "passing over what holds no ECG: notes.json, pom.xml" in caplog.text


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"%PDF-1.7\n1 0 obj", "PDF"),
        (b"\x89PNG\r\n", "an image"),
        (b"\x80\x04\x95", "pickle"),
        (b"PAR1\0\0", "Parquet"),
        (b"GDF 2.20", "GDF"),
        (b"7z\xbc\xaf", "archive other than"),
        (b"<?xml version='1.0'?>\n<CardiologyXML>", "XML other than"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, start, name):
    (tmp_path / "r.csv").write_bytes(start)
    with pytest.raises(InputError, match=f"not read: .*{name}"):
        open_source(str(tmp_path / "r.csv"))


@pytest.mark.parametrize(
    "kind", [each for each in formats.FORMATS if each.extra], ids=lambda kind: kind.name
)
def test_a_missing_library_is_named_by_its_extra(tmp_path, monkeypatch, kind):
    monkeypatch.setitem(sys.modules, kind.extra[0], None)
    with pytest.raises(InputError, match=f"needs the {kind.extra[1]} extra"):
        kind.open("r", "r", tmp_path / "r", SourceOptions())
