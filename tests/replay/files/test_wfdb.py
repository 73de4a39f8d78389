import tracemalloc

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from replay.errors import InputError
from replay.files.wfdb.header import read_header
from replay.sources import open_beats, open_source
from tests.replay.reading import pulses_mv, read


def write(folder, name="r", fmt="16", leads=("MLII", "V1"), units=("mV", "mV"), comments=None):
    mv = pulses_mv(250)
    mv[100, 1] = np.nan
    wfdb.wrsamp(
        name, 250, list(units), list(leads), mv,
        fmt=[fmt] * 2, comments=comments, write_dir=str(folder),
    )  # fmt: skip
    return folder / name


@pytest.mark.parametrize("fmt", [8, 16, 24, 32, 61, 80, 160, 212, 310, 311])
def test_each_packing_decodes_as_in_wfdb_python(tmp_path, fmt):
    content = np.random.default_rng(fmt).integers(0, 256, 12_007, np.uint8)
    if fmt == 311:
        content[10::4] &= 0x3F  # its unused bits
    content.tofile(tmp_path / "r.dat")
    signals = "".join(f"r.dat {fmt}+7 100(3)/mV 12 0 5 0 0 V{n}\n" for n in (1, 2, 3))
    (tmp_path / "r.hea").write_text(f"r 3 100 900\n{signals}")
    expected = wfdb.rdrecord(str(tmp_path / "r")).p_signal
    expected[np.abs(expected) > 1e5] = np.nan
    np.testing.assert_allclose(read(tmp_path / "r")[1], expected, rtol=1e-6)
    info, piece = read(tmp_path / "r.hea", from_s=1.01, to_s=7.77)
    np.testing.assert_allclose(piece, expected[101:777], rtol=1e-6)
    assert info.start_s == 1.01


@pytest.mark.parametrize("fmt", ["508", "516", "524"])
def test_flac_decodes_as_in_wfdb_python(tmp_path, fmt):
    record = write(tmp_path, fmt=fmt)
    expected = wfdb.rdrecord(str(record)).p_signal
    np.testing.assert_allclose(read(record, from_s=0.2)[1], expected[50:], rtol=1e-6)


def test_skew_and_leads_at_different_rates(tmp_path):
    np.arange(300, dtype="<i2").tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text(
        "r 2 100\nr.dat 16x2 1 16 0 0 0 0 I\nr.dat 16:1 1 16 0 0 0 0 II"
    )
    info, samples = read(tmp_path / "r")
    assert info.fs == 200
    assert samples[:4].tolist() == [[0, 5], [1, 5], [3, 8], [4, 8]]
    assert np.isnan(samples[-2:, 1]).all()


def test_skew_counts_samples_and_not_frames(tmp_path):
    np.arange(400, dtype="<i2").tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text("r 1 50\nr.dat 16x4:6 1000 16 0 0 0 0 II")
    assert read(tmp_path / "r", from_s=0.005)[1][:2, 0] == pytest.approx([0.007, 0.008])


@pytest.mark.parametrize(("layout", "order"), [("", [0, 1]), ("l 0\n", [1, 0])])
def test_segments_go_by_position_unless_there_is_a_layout(tmp_path, layout, order):
    write(tmp_path, "a")
    write(tmp_path, "b", leads=("V1", "II") if layout else ("ECG", "ECG 2"))
    (tmp_path / "l.hea").write_text("l 2 250 0\n~ 0 1 0 0 0 0 0 II\n~ 0 1 0 0 0 0 0 V1")
    (tmp_path / "r.hea").write_text(f"r/{2 + bool(layout)} 2 250\n{layout}a 1500\nb 1500\n")
    _, samples = read(tmp_path / "r")
    np.testing.assert_array_equal(samples[1500:], samples[:1500, order])


def test_segments_with_a_gap_and_leads_that_come_and_go(tmp_path):
    write(tmp_path, "a")
    write(tmp_path, "b", leads=("ABP", "II"), units=("mmHg", "uV"))
    (tmp_path / "r.hea").write_text("r/3 2 250 3250\na 1500\n~ 250\nb 1500\n")
    info, samples = read(tmp_path / "r")
    assert info.leads == ("II", "V1")
    assert np.isnan(samples[1500:1750]).all()
    assert np.isnan(samples[1750:, 1]).all()
    np.testing.assert_allclose(samples[1750:, 0] * 1000, samples[:1500, 1], atol=1e-4)


def test_leads_are_chosen_by_name_or_number(tmp_path):
    record = write(tmp_path)
    assert read(record, leads=("v1", "1"))[0].leads == ("V1", "II")
    with pytest.raises(InputError, match="no channel V6 among II, V1"):
        read(record, leads=("V6",))


def test_the_header_outranks_the_options_and_says_so(tmp_path, caplog):
    info, samples = read(write(tmp_path), fs=500, unit="uV")
    assert info.fs == 250
    assert np.nanmax(samples) > 1
    assert "--fs is not used" in caplog.text
    assert "--unit is not used" in caplog.text


def test_a_unit_that_is_no_voltage_is_uncalibrated(tmp_path):
    assert not read(write(tmp_path, units=("NU", "NU")))[0].calibrated


@pytest.mark.parametrize(
    ("comments", "patient"),
    [
        (["69 M 1085 1629 x1"], (69, "male")),
        (["-1 F 1085"], (None, "female")),
        (["<age>: >89", "<sex>: F", "STEMI: anterior wall."], (89, "female")),
        (["Age: 54  Sex: ?  NYHA class: II"], (54, None)),
        (["age: n/a", "sex: male"], (None, "male")),
        (["Asystole"], (None, None)),
    ],
)
def test_age_and_sex(tmp_path, comments, patient):
    info, _ = read(write(tmp_path, comments=comments))
    assert (info.age, info.sex) == patient


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("r 0 128 0", "annotations only.*--beats"),
        ("r 1 250 1500\ngone.dat 16", "gone.dat is missing"),
        ("r 1 250 9000\na.dat 16", "a.dat is truncated: it holds 12 s of the header's 36 s"),
        ("r 1 250 10\na.dat 516", "truncated or damaged"),
        ("r 1 250 10\na.dat 17", "unknown WFDB format 17"),
        ("r 2 250 10\na.dat 16", "promises 2 signals but lists 1"),
        ("r/3 2 250 1500\na 1500", "promises 3 segments but lists 1"),
        ("r/1 2 250 9000\na 1500", "promises 9000 frames"),
        ("r/1 2 250 1500\nb 1500", "segment b is missing"),
        ("r 1 250 10\na.dat 16 1/mmHg 0 0 0 0 0 ABP", "no ECG channel among ABP"),
        ("r 1 20 10\na.dat 16", "20 Hz is outside"),
        ("r 40 250 10" + "\na.dat 16" * 40, "more than the limit of 32"),
        ("what is this", "not a valid WFDB header"),
        ("", "not a valid WFDB header"),
    ],
)
def test_a_broken_record_names_the_cause(tmp_path, header, cause):
    write(tmp_path, "a")
    (tmp_path / "r.hea").write_text(header)
    with pytest.raises(InputError, match=cause):
        open_source(str(tmp_path / "r"))


def test_a_long_record_takes_the_memory_of_a_short_one(tmp_path):
    def peak_bytes(minutes):
        np.zeros((minutes * 60 * 250, 2), "<i2").tofile(tmp_path / "r.dat")
        (tmp_path / "r.hea").write_text("r 2 250\nr.dat 16\nr.dat 16\n")
        tracemalloc.start()
        count = sum(map(len, open_source(str(tmp_path / "r")).blocks()))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert count == minutes * 60 * 250
        return peak

    assert peak_bytes(240) < 1.2 * peak_bytes(15)


def test_annotations_give_beats_and_rhythms(tmp_path):
    record = write(tmp_path, comments=["64 F"])
    wfdb.wrann(
        "r", "atr", np.array([0, 100, 300, 400, 500, 900]), list("+N~V[]"),
        aux_note=["(AFIB", "", "", "", "", ""], write_dir=str(tmp_path),
    )  # fmt: skip
    info, times_s = open_beats(str(record), "atr")
    assert (info.leads, info.age, times_s.tolist()) == ((), 64, [0.4, 1.6])
    assert open_source(str(record)).reference_rhythms() == [(0, "AF"), (2, "VF"), (3.6, "Unmarked")]
    with pytest.raises(InputError, match=r"no \.qrs annotations"):
        open_beats(str(record), "qrs")


ODD_FIELDS = "r r/2 r.dat ~ 0 1 2 -1 250 1e999 nan 16 212x3 8:2 310+1 516 1e-320 5(9)/uV II # ."
FIELDS = st.sampled_from([*ODD_FIELDS.split(), "9" * 30])


@given(st.lists(st.lists(FIELDS, max_size=9), max_size=2), st.integers(0, 11), FIELDS)
def test_any_header_gives_samples_or_a_clear_error(tmp_path_factory, more, place, field):
    folder = tmp_path_factory.getbasetemp()
    fields = ["r", "1", "250", "90", "r.dat", "16", "200", "12", "0", "0", "0", "0"]
    fields[place] = field
    (folder / "r.dat").write_bytes(bytes(range(240)))
    (folder / "r.hea").write_text("\n".join(map(" ".join, [fields[:4], fields[4:], *more])))
    try:
        info, samples = read(folder / "r")
    except InputError:
        return
    assert samples.shape[1] == len(info.leads)
    assert not np.isinf(samples).any()


@pytest.mark.parametrize(
    "name", ["mitdb/100", "ludb/1", "wfdb/03700181", "wfdb/a103l", "wfdb/041s/041s"]
)
def test_a_header_equals_what_wfdb_python_reads(data, formats, name):
    path = (formats if name.startswith("wfdb") else data) / name
    ours, theirs = read_header(path), wfdb.rdheader(str(path))
    assert (ours.fs, ours.frames) == (theirs.fs, theirs.sig_len)
    assert list(ours.comments) == theirs.comments
    if ours.segments:
        assert list(ours.segments) == list(zip(theirs.seg_name, theirs.seg_len, strict=True))
        return
    fields = {
        "file": theirs.file_name,
        "format": [*map(int, theirs.fmt)],
        "per_frame": theirs.samps_per_frame,
        "skew": [skew or 0 for skew in theirs.skew],
        "offset": [offset or 0 for offset in theirs.byte_offset],
        "gain": theirs.adc_gain,
        "baseline": theirs.baseline,
        "unit": theirs.units,
        "first_value": theirs.init_value,
        "name": theirs.sig_name,
    }
    assert {key: [getattr(signal, key) for signal in ours.signals] for key in fields} == fields
