"""Channels are chosen by what they hold, and each is scaled by itself."""

import edfio
import numpy as np
import pytest

from tests.replay.reading import pulses_mv, read

ECG = pulses_mv(250, 20)[:, 0] + 0.0003
T = np.arange(len(ECG)) / 250
NOISE = np.convolve(np.random.default_rng(0).normal(0, 1, len(ECG)), np.hanning(9) / 3, "same")
PULSE = np.sin(2 * np.pi * 1.25 * T) + 0.4 * np.sin(2 * np.pi * 2.5 * T)
VF = 0.5 * np.sin(2 * np.pi * 5 * T + 2 * np.sin(3 * T)) + 0.03 * NOISE


@pytest.fixture
def edf(tmp_path):
    def write_and_read(*channels, **options):
        signals = [
            edfio.EdfSignal(x, 250, label=name, physical_dimension=unit)
            for name, unit, x in channels
        ]
        edfio.Edf(signals).write(tmp_path / "r.edf")
        return read(tmp_path / "r.edf", **options)

    return write_and_read


@pytest.mark.parametrize(
    "neighbours",
    [
        [("ECG Z", "kOhm", 5000 + 900 * PULSE)],
        [("ECG aux level", "mV", 5000 + 900 * PULSE)],
        [("ECG electrode", "", 4000 * NOISE)],
        [(f"D{n}", "uV", 30 * np.roll(NOISE, 99 * n)) for n in (1, 2)],
        [(f"D{n}", "uV", 30 * np.roll(NOISE, 99 * n)) for n in range(1, 9)],
    ],
)
@pytest.mark.parametrize("signal", [ECG, VF], ids=["sinus", "vf"])
def test_a_neighbour_is_no_lead(edf, neighbours, signal):
    info, samples = edf(*neighbours, ("ECG", "mV", signal))
    assert (info.leads, info.calibrated) == (("ECG",), True)
    np.testing.assert_allclose(samples[:, 0], signal, atol=1e-3)


def test_an_unnamed_ecg_is_found_by_its_complexes(edf):
    cap = [(f"{row}{n}", "uV", 30 * np.roll(NOISE, 99 * n)) for row in "AD" for n in range(1, 9)]
    assert edf(*cap, ("EXG1", "uV", 1000 * ECG))[0].leads == ("EXG1",)
    assert edf(("ch1", "mV", PULSE), ("ch2", "mV", ECG))[0].leads == ("ch2",)


def test_a_lead_that_starts_with_noise_is_kept(edf):
    assert edf(("ch1", "mV", 0.2 * NOISE), ("ch2", "mV", ECG))[0].leads == ("ch1", "ch2")
    assert edf(("D1", "mV", 0.2 * NOISE), ("D2", "mV", ECG))[0].leads == ("I", "II")


def test_a_table_without_headings_gives_the_column_with_complexes(tmp_path):
    np.savetxt(tmp_path / "t.csv", np.column_stack([900 * PULSE, ECG]), "%.4f", ",")
    np.testing.assert_allclose(read(tmp_path / "t.csv", fs=250)[1][:, 0], ECG, atol=1e-4)


def test_counts_of_any_size_do_not_flatten_each_other(edf):
    info, samples = edf(
        ("I", "counts", 40 * ECG), ("II", "counts", 90_000 * ECG), ("III", "mV", ECG)
    )
    assert not info.calibrated
    assert np.ptp(samples, axis=0) == pytest.approx([1.5, 1.5, np.ptp(ECG)], rel=0.1)


@pytest.mark.parametrize(
    ("signal", "factor", "unit"),
    [(ECG, 1000, "mV"), (ECG, 1, "uV"), (ECG, 1, "V"), (ECG, 1000, "V"), (VF, 1000, "mV")],
)
def test_a_unit_that_is_far_off_is_mended_and_told(edf, caplog, signal, factor, unit):
    _, samples = edf(("I", "mV", signal), ("II", unit, factor * signal))
    np.testing.assert_allclose(samples[:, 1], signal, atol=1e-3)
    assert f"else pass --unit {unit}" in caplog.text


def test_the_user_can_insist_on_a_unit(edf, caplog):
    assert np.ptp(edf(("II", "uV", ECG), unit="uV")[1]) < 0.002
    assert "check --unit" in caplog.text


@pytest.mark.parametrize(
    ("unit", "values"),
    [
        ("uV", NOISE),
        ("", 9.3 * NOISE),
        ("", np.rint(0.3 * NOISE) * 0.005),
        ("", np.rint(3 * NOISE)),
    ],
)
def test_the_noise_of_an_asystole_is_never_magnified(tmp_path, unit, values):
    np.savetxt(tmp_path / "t.csv", values, "%.4f", header=f"ECG {unit}", comments="")
    assert np.ptp(read(tmp_path / "t.csv", fs=250)[1]) < 0.15
