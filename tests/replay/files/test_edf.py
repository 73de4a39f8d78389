import datetime

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from replay.errors import InputError
from tests.replay.reading import pulses_mv, read

MV = pulses_mv(200)


def write(path, label="ECG MLII", unit="uV", **more):
    file, signal = (
        (edfio.Bdf, edfio.BdfSignal) if path.suffix == ".bdf" else (edfio.Edf, edfio.EdfSignal)
    )
    signals = [
        signal(MV[::8, 1], 25, label="Resp"),
        signal(MV[:, 0] * 1000, 200, label=label, physical_dimension=unit),
        signal(MV[:, 1], 200, label="EEG Fpz-Cz", physical_dimension="uV"),
    ]
    file(signals, **more).write(path)
    return path


@pytest.mark.parametrize("name", ["r.edf", "r.bdf", "r.rec"])
def test_the_ecg_is_found_among_other_channels(tmp_path, name):
    info, samples = read(write(tmp_path / name), from_s=1.5, to_s=4.25)
    assert (info.bed, info.fs, info.leads, info.start_s) == ("r", 200, ("II",), 1.5)
    np.testing.assert_allclose(samples, MV[300:850, :1], atol=1e-4)


def test_only_age_and_sex_are_taken_of_the_patient(tmp_path):
    patient = edfio.Patient(name="Doe", sex="F", birthdate=datetime.date(1970, 6, 1))
    recording = edfio.Recording(startdate=datetime.date(2020, 1, 1))
    info, _ = read(write(tmp_path / "r.edf", patient=patient, recording=recording))
    assert (info.age, info.sex) == (49, "female")
    assert "Doe" not in str(info)


@pytest.mark.parametrize("reserved", [b"EDF+D", b"EDF+D by recorder 2", b"EDF+C"])
def test_a_break_in_the_recording_is_a_gap(tmp_path, reserved):
    path = write(tmp_path / "r.edf", annotations=[edfio.EdfAnnotation(0, None, "start")])
    content = path.read_bytes().replace(b"EDF+C".ljust(44), reserved.ljust(44))
    path.write_bytes(
        content.replace(b"+5\x14\x14", b"+8\x14\x14").replace(b"+4\x14\x14", b"+7\x14\x14")
    )
    expected = np.concatenate([MV[:800, 0], np.full(600, np.nan), MV[800:, 0]])
    np.testing.assert_allclose(read(path)[1][:, 0], expected, atol=1e-4)
    np.testing.assert_allclose(read(path, from_s=5)[1][:, 0], expected[1000:], atol=1e-4)


def test_what_an_export_says_beyond_the_format(tmp_path):
    mv = np.where(np.arange(len(MV)) // 100 == 3, -2, MV[:, 0])
    described = {"transducer_type": "Digital minimum: no sample", "physical_dimension": "~mV"}
    edfio.Edf(
        [edfio.EdfSignal(mv, 200, label="II", physical_range=(-2, 2), **described)],
        patient=edfio.Patient(sex="M", additional=["age=69"]),
        annotations=[edfio.EdfAnnotation(5.25, None, "Recording ends")],
    ).write(tmp_path / "r.edf")
    info, samples = read(tmp_path / "r.edf")
    assert (info.calibrated, info.age, info.sex) == (False, 69, "male")
    np.testing.assert_allclose(samples[:, 0], np.where(mv == -2, np.nan, mv)[:1050], atol=1e-4)


def test_a_truncated_file_gives_what_it_has_and_says_so(tmp_path, caplog):
    path = write(tmp_path / "r.edf")
    path.write_bytes(path.read_bytes()[:-100])
    assert len(read(path)[1]) == 1000
    assert "holds 5 of 6 data records" in caplog.text


def test_a_missing_unit_can_be_given(tmp_path):
    _, samples = read(write(tmp_path / "r.edf", unit=""), unit="uV")
    np.testing.assert_allclose(samples, MV[:, :1], atol=1e-4)


def test_a_file_without_ecg_names_its_channels(tmp_path):
    with pytest.raises(InputError, match="no ECG channel among Resp, EMG chin, EEG Fpz-Cz"):
        read(write(tmp_path / "r.edf", label="EMG chin"))


@given(
    st.integers(23, 127), st.sampled_from([b"0", b"-1", b"", b"x", b"nan", b"1e308", b"99999999"])
)
def test_any_header_gives_samples_or_a_clear_error(tmp_path_factory, field, text):
    path = write(tmp_path_factory.getbasetemp() / "r.edf")
    content = bytearray(path.read_bytes())
    start = field * 8 + 4 * (29 <= field <= 30)  # these two fields lie between the others
    content[start : start + 8] = text.ljust(8)
    path.write_bytes(content)
    try:
        _, samples = read(path)
    except InputError:
        return
    assert not np.isinf(samples).any()
