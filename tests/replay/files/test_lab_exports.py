"""The text of LabChart, AcqKnowledge and the Arduino IDE, and tables turned on their side."""

import numpy as np
import pytest

from tests.replay.reading import pulses_mv, read

MV = pulses_mv(250)
ROWS = [(i / 250, a, b) for i, (a, b) in enumerate(MV)]
LABCHART = (
    "Interval=\t0.004 s\nExcelDateTime=\t4.38e+04\t1/1/2020 12:00:00.000\n"
    "TimeFormat=\tStartOfBlock\nChannelTitle=\tFinger Pulse\tLead II\nRange=\t10.000 V\t2.000 mV\n"
) + "".join(
    f"{t:g}\t{5 + t % 1:.3f}\t{a}" + "\t#* Jo Doe sits" * (t == 2) + "\n" for t, a, _ in ROWS
)
ACQKNOWLEDGE = "C:\\Jo Doe.acq\n4 msec/sample\n2 channels\nRSP\nVolts\nECG (.05 - 150 Hz)\nmV\n"
EXPORTS = {
    "LabChart": LABCHART,
    "LabChart with decimal commas": LABCHART.replace(".", ","),
    "AcqKnowledge with minutes": ACQKNOWLEDGE
    + "min\tCH1\tCH2\t\n\t1500\t1500\t\n"
    + "".join(f"{t / 60:g}\t{np.sin(t):.3f}\t{a}\t\n" for t, a, _ in ROWS),
    "AcqKnowledge with commas": ACQKNOWLEDGE
    + "CH1,CH2,\n"
    + "".join(f"{np.sin(t):.3f},{a},\n" for t, a, _ in ROWS),
    "a serial monitor with labels": "".join(
        f"09:59:{50 + (t // 0.032 + 1) * 0.032:06.3f} -> ECG:{a}\n" for t, a, _ in ROWS
    ),
    "a serial monitor with the board's clock": "".join(
        f"09:59:{50 + (t // 0.032 + 1) * 0.032:06.3f} -> {1000 * t:.0f},{a}\n" for t, a, _ in ROWS
    ),
    "a row for each column": "\n".join(
        ";".join([name, *map(str, values)])
        for name, values in zip(("time", "II"), zip(*ROWS, strict=True), strict=False)
    ),
    "one row under a title": "Jo Doe, 250 Hz\n" + " ".join(map(str, MV[:, 0])),
}


@pytest.mark.parametrize("kind", EXPORTS)
def test_an_export_gives_its_ecg(tmp_path, caplog, kind):
    (tmp_path / "t.txt").write_text(EXPORTS[kind])
    info, samples = read(tmp_path / "t.txt")
    assert info.fs == 250
    np.testing.assert_allclose(samples, MV[:, :1], atol=1e-6)
    assert not caplog.text
    assert "Doe" not in str(info)


def test_a_serial_monitor_tells_of_a_lead_that_is_off(tmp_path):
    cells = ["!" if 2 <= t < 3 else round(512 + 300 * a) for t, a, _ in ROWS]
    rows = (f"12:00:{i // 8 * 0.032:06.3f} -> {cell}\n" for i, cell in enumerate(cells))
    (tmp_path / "t.txt").write_text("".join(rows))
    _, samples = read(tmp_path / "t.txt")
    assert len(samples) == 1500
    assert np.ptp(samples[500:750]) == 0


def test_age_and_sex_are_taken_from_above_a_table(tmp_path):
    above = "Name,Jo Doe\nAge,61\nSex,Female\nSample rate,250 Hz\n"
    (tmp_path / "t.csv").write_text(above + "\n".join(map(str, MV[:, 0])))
    info, _ = read(tmp_path / "t.csv")
    assert (info.age, info.sex) == (61, "female")
