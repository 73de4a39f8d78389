"""The sample files give the results that their README states."""

import numpy as np
import pytest
import wfdb

from monitor.events import Alert, Beat
from monitor.pipeline.monitor import Monitor
from replay.errors import InputError
from replay.sources import expand_inputs
from tests.replay.reading import read

EXPORTS = {
    "plain.csv": (360, ("II", "V5"), True),
    "physiobank_atm.csv": (360, ("II", "V5"), True),
    "polar_h10.txt": (130, ("ECG",), True),
    "bitalino_opensignals.txt": (1000, ("ECG",), True),
    "ad8232_serial_200hz.txt": (200, ("ECG",), False),
    "esp32_ad8232.csv": (200, ("ECG",), False),
    "apple_watch_en.csv": (512, ("I",), True),
    "apple_watch_de.csv": (512, ("I",), True),
    "mixed_rates.edf": (360, ("II",), True),
}
RECORDS = {
    "100": (360, ("II", "V5")),
    "03700181": (500, ("MCL1",)),
    "mixedsignals": (249.89, ("II", "III", "V")),
    "041s/041s": (500, ("III", "I", "V")),
    "s25047/s25047-2704-05-04-10-44": (125, ("II", "V")),
    "a103l": (250, ("II", "V")),
    "a103l-no-len": (250, ("II", "V")),
    "test01_00s": (500, ("ECG 1", "ECG 2", "ECG 3", "ECG 4")),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_its_beats_and_no_alarm(formats, name, caplog):
    has_lead_off = "serial" in name
    info, samples = read(formats / "exports" / name, fs=200 if has_lead_off else None)
    assert (info.fs, info.leads, info.calibrated) == EXPORTS[name]
    assert len(samples) == 30 * info.fs
    assert np.nanmax(samples[:, 0]) - np.nanmin(samples[:, 0]) == pytest.approx(1.73, abs=0.07)
    assert ("garbled" in caplog.text) == ("esp32" in name)
    assert "Example" not in f"{info} {caplog.text}"

    monitor = Monitor(info.fs, info.leads, calibrated=info.calibrated)
    events = monitor.feed(samples) + monitor.finish()
    expected_s = np.loadtxt(formats / "exports" / "beat_times_s.txt")
    if has_lead_off:
        expected_s = expected_s[(expected_s < 15) | (expected_s > 18)]
    beats_s = [event.t for event in events if isinstance(event, Beat)]
    assert beats_s == pytest.approx(expected_s.tolist(), abs=0.05)
    alerts = [event for event in events if isinstance(event, Alert)]
    assert {alert.kind for alert in alerts} == ({"lead_off"} if has_lead_off else set())


def test_an_export_without_a_clock_asks_for_the_rate(formats):
    with pytest.raises(InputError, match="pass --fs"):
        read(formats / "exports" / "ad8232_serial_200hz.txt")


@pytest.mark.parametrize("name", RECORDS)
def test_a_record_equals_what_wfdb_python_reads(formats, name):
    info, samples = read(formats / "wfdb" / name)
    assert (info.fs, info.leads) == RECORDS[name]
    record = wfdb.rdrecord(str(formats / "wfdb" / name), smooth_frames=False)
    expected = np.stack(record.e_p_signal[: len(info.leads)], axis=1)
    np.testing.assert_allclose(samples, expected, rtol=1e-6)


def test_a_record_may_be_named_by_its_signal_file(formats):
    assert read(formats / "wfdb" / "a103l.mat")[0].bed == "a103l"


def test_gains_that_break_einthovens_law_are_not_trusted(formats, caplog):
    assert not read(formats / "wfdb" / "7")[0].calibrated
    assert "ST levels cannot be trusted" in caplog.text


def test_a_folder_means_its_records_but_not_their_segments(formats):
    folders = [str(formats / "wfdb"), str(formats / "exports")]
    found = {path.removeprefix(f"{formats}/") for path in expand_inputs(folders)}
    records = {f"wfdb/{name}" for name in [*RECORDS, "7"]}
    assert found == records | {f"exports/{name}" for name in EXPORTS}
