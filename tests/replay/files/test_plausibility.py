"""What is no ECG is named, and that never costs a real alarm."""

import numpy as np
import pytest
import wfdb

from replay.errors import InputError
from replay.files.plausibility import START_S, check_start
from replay.options import SourceOptions
from replay.physionet.catalog import record_names
from replay.sources import open_source
from tests.replay.analyzing import analyze
from tests.replay.reading import read


def lethal_starts(database):
    """Each record's first VF and first asystole, as the reference has them."""
    for name in record_names(database):
        changes = open_source(name).reference_rhythms()
        ends_s = [*(t for t, _ in changes[1:]), np.inf]
        long = [
            (t, kind) for (t, kind), end_s in zip(changes, ends_s, strict=False) if end_s - t > 15
        ]
        yield from (
            (name, t)
            for kind, t in {k: t for t, k in reversed(long)}.items()
            if kind in ("VF", "Asystole")
        )


@pytest.mark.slow
@pytest.mark.parametrize("database", ["cudb", "vfdb"])
def test_a_bare_column_that_starts_in_vf_or_asystole_alarms_as_its_record_does(
    data, tmp_path, database
):
    alarmed = 0
    for name, from_s in lethal_starts(database):
        part = {"from_s": from_s, "to_s": from_s + START_S, "leads": ("1",)}
        np.savetxt(tmp_path / "t.txt", read(name, **part)[1], "%.4f")
        expected = analyze(name, **part).kinds("high")
        assert analyze(tmp_path / "t.txt", fs=250).kinds("high") == expected, name
        alarmed += bool(expected)
    assert alarmed >= 5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("database", "every", "from_s"),
    [("challenge-2015", 4, 270), ("challenge-2017", 20, 0), ("cpsc2019", 1, 0)],
)
def test_noisy_ecgs_are_not_refused_even_without_a_name(data, database, every, from_s):
    names = record_names(database)[::every]
    for name in names:
        info, mv = read(name, from_s=from_s, to_s=from_s + START_S, force=True)
        check_start(name, mv[:, :1], info.fs, False, SourceOptions(fs=info.fs))
    assert len(names) >= 50


@pytest.mark.parametrize(
    ("name", "channel", "what"),
    [
        ("mixedsignals", "Pleth", "a pulse wave"),
        ("mixedsignals", "Resp", "breathing"),
        ("03700181", "ABP", "a pulse wave"),
        ("041s/041s", "PLETH", "a pulse wave"),
    ],
)
def test_another_signal_is_named(formats, tmp_path, caplog, name, channel, what):
    record = wfdb.rdrecord(
        str(formats / "wfdb" / name), channel_names=[channel], smooth_frames=False
    )
    fs, values = record.fs * record.samps_per_frame[0], record.e_p_signal[0]
    values = values[: round(START_S * fs)]
    np.savetxt(
        tmp_path / "t.txt", 2000 + 400 * (values - np.nanmean(values)) / np.nanstd(values), "%.0f"
    )
    with pytest.raises(InputError, match=f"not look like an ECG, but like {what}.*--force"):
        read(tmp_path / "t.txt", fs=fs)
    assert len(read(tmp_path / "t.txt", fs=fs, force=True)[1]) == len(values)

    # Compressions look much the same, so what is called an ECG is analyzed.
    (tmp_path / "t.txt").write_text("ECG\n" + (tmp_path / "t.txt").read_text())
    read(tmp_path / "t.txt", fs=fs)
    assert f"but like {what}" in caplog.text


@pytest.mark.parametrize(("fs", "cause"), [(1000, "lower"), (100, "higher"), (2900, "mouse")])
def test_a_wrong_rate_is_named(data, tmp_path, fs, cause):
    np.savetxt(tmp_path / "t.txt", read("mitdb/103", to_s=60)[1][:, 0], "%.3f")
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "t.txt", fs=fs)
