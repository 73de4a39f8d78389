"""Time columns as a host writes them, and columns that only look like one."""

import numpy as np
import pytest

from replay.errors import InputError
from replay.files.tables.layout import detect_layout
from replay.files.tables.rows import RowReader
from replay.options import SourceOptions
from tests.replay.reading import pulses_mv, read


def arrivals_s(rng, count, fs, packet=1, jitter_s=0.004, stall_s=0.0, drift=0.0):
    """When a host gets each sample: by the packet, late, and after a stall all at once."""
    sent_s = (np.arange(count) // packet + 1) * packet / fs * (1 + drift)
    delays_s = rng.exponential(jitter_s, count)[np.arange(count) // packet]
    delays_s[rng.integers(count // 10, count * 8 // 10, 4)] += stall_s
    return np.maximum.accumulate(sent_s + delays_s)


def table(header, *columns):
    return [
        header,
        *(",".join(f"{cell:.4f}" for cell in row) for row in zip(*columns, strict=True)),
    ]


def read_lines(folder, lines, **options):
    (folder / "t.csv").write_text("\n".join(lines))
    return read(folder / "t.csv", **options)


HOSTS = {
    "jitter": (250, {}),
    "bursts": (250, {"packet": 12, "stall_s": 0.9}),
    "long stalls": (500, {"packet": 5, "stall_s": 2.5}),
    "slow drift": (200, {"drift": 0.008, "stall_s": 0.3}),
    "fast drift": (360, {"drift": -0.005, "packet": 8, "jitter_s": 0.02}),
    "a strap's packets": (130, {"packet": 73, "jitter_s": 0.03, "stall_s": 1.5}),
    "even but for stalls": (250, {"jitter_s": 0.0001, "stall_s": 0.2}),
    "fast": (1000, {"packet": 16, "stall_s": 0.5}),
}


@pytest.mark.parametrize("host", HOSTS)
@pytest.mark.parametrize("lost_s", [0, 4])
def test_a_hosts_clock_shows_only_real_losses(tmp_path, caplog, host, lost_s):
    fs, habits = HOSTS[host]
    mv = pulses_mv(fs, 40)[:, 0]
    stamps_s = 1.7e9 + arrivals_s(np.random.default_rng(fs), len(mv), fs, **habits)
    first = 34 * fs // habits.get("packet", 1) * habits.get("packet", 1)
    kept = np.r_[:first, first + lost_s * fs : len(mv)]
    info, samples = read_lines(tmp_path, table("time,ECG (mV)", stamps_s[kept], mv[kept]))
    assert info.fs == fs
    missing = np.isnan(samples[:, 0])
    np.testing.assert_allclose(samples[~missing, 0], mv[kept], atol=1e-6)
    assert missing.sum() == pytest.approx(lost_s * fs, rel=0.05)
    assert not caplog.text


def test_a_first_stall_after_the_start_is_no_gap_in_batches_of_any_size():
    stamps_s = np.arange(3000) / 250
    stamps_s[2000:2100] = stamps_s[2100]
    lines = table("time,II", stamps_s, np.resize(pulses_mv(250)[:, 0], 3000))
    for size in (1, 7, 5000):
        reader = RowReader(detect_layout("t", lines[:1000], SourceOptions()))
        blocks = [
            raw for at in range(0, len(lines), size) for raw in reader.feed(lines[at : at + size])
        ]
        samples = np.concatenate([*blocks, *reader.finish()])
        assert (len(samples), np.isnan(samples).sum()) == (3000, 0)


def test_a_file_that_ends_in_a_burst_has_no_gap(tmp_path):
    stamps_s = arrivals_s(np.random.default_rng(0), 1500, 250, packet=6)
    stamps_s[-20:] = stamps_s[-1] + 0.8
    assert len(read_lines(tmp_path, table("time,II", stamps_s, pulses_mv(250)[:, 0]))[1]) == 1500


@pytest.mark.parametrize(
    "name", ["packet", "Packet No", "seq_num", "sample_counter", "battery_used"]
)
def test_a_counter_gives_no_rate(tmp_path, caplog, name):
    lines = table(f"{name},II", np.arange(1500) * 4, pulses_mv(250)[:, 0])
    with pytest.raises(InputError, match="pass --fs"):
        read_lines(tmp_path, lines)
    assert read_lines(tmp_path, ["fs: 500", *lines])[0].fs == 500
    assert not caplog.text


@pytest.mark.parametrize(
    ("above", "fs"),
    [
        ("ECG (.05 - 150 Hz)", None),
        ("0.5-100Hz", None),
        ("LP 100 Hz", None),
        ("Bandwidth: 0.05 to 150 Hz\n250 Hz", 250),
        ("ECG (250 Hz)", 250),
        ("Sampling interval: 4 ms\nECG 0.05 ... 100 Hz", 250),
        ("2 msec/sample", 500),
    ],
)
def test_a_filter_band_is_no_rate(tmp_path, above, fs):
    lines = [above, *table("II", pulses_mv(250)[:, 0])]
    if fs:
        assert read_lines(tmp_path, lines)[0].fs == fs
    else:
        with pytest.raises(InputError, match="pass --fs"):
            read_lines(tmp_path, lines)
