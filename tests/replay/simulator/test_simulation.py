import itertools
import re

import numpy as np
import pytest
import wfdb
from scipy.signal import find_peaks, welch

from replay.errors import InputError
from replay.leads import STANDARD_LEADS
from replay.sources import open_source
from tests.docs import ROOT
from tests.replay.reading import pulses_mv, read

FS = 250


@pytest.fixture
def scenario(tmp_path):
    def write(*steps, top=""):
        tables = ", ".join(f"{{{step}}}" for step in steps)
        (tmp_path / "mine.toml").write_text(f"{top}\nsteps = [{tables}]")
        return str(tmp_path / "mine.toml")

    return write


def intervals_s(samples):
    return np.diff(find_peaks(samples[:, 1], prominence=0.7)[0]) / FS


def test_the_seed_decides_the_samples(scenario):
    first, again, other = (
        read(scenario("duration_s = 5", top=f"seed = {n}"))[1] for n in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_part_equals_the_whole():
    info, part = read("sim:demo", from_s=14.1, to_s=37.3, leads=("v1", "II"))
    assert (info.start_s, info.leads) == (14.1, ("V1", "II"))
    assert np.array_equal(part, read("sim:demo", to_s=40)[1][3525:9325, [6, 1]])


def test_the_limb_leads_agree_even_in_motion(scenario):
    info, samples = read(scenario("duration_s = 5, motion_mv = 1, occlusion = 'rca'"))
    assert info.leads == STANDARD_LEADS
    one, two, three, avr, avl, avf = samples.T[:6]
    np.testing.assert_allclose([three, avr + avl], [two - one, -avf], atol=1e-5)


@pytest.mark.parametrize(
    ("rhythm", "least_sd", "most_sd"), [("sinus", 0.02, 0.08), ("af", 0.15, 0.35), ("svt", 0, 0.02)]
)
def test_rate_and_variability(scenario, rhythm, least_sd, most_sd):
    rr_s = intervals_s(read(scenario(f"duration_s = 90, rhythm = '{rhythm}', rate_bpm = 75"))[1])
    assert 60 / rr_s.mean() == pytest.approx(75, rel=0.07)
    assert least_sd < rr_s.std() / rr_s.mean() < most_sd


def test_vf_is_near_5_hz_and_asystole_is_quiet_but_not_constant():
    samples = read("sim:demo", to_s=75)[1][:, 1]
    frequencies_hz, power = welch(samples[36 * FS : 59 * FS], FS, nperseg=512)
    assert 4 < frequencies_hz[power.argmax()] < 6.5
    assert 0.01 < np.ptp(samples[62 * FS : 74 * FS]) < 0.25


def test_a_lead_that_is_off_is_constant(scenario):
    _, samples = read(
        scenario("duration_s = 2, lead_off = ['avf']", "duration_s = 2, lead_off = true")
    )
    assert (np.ptp(samples[:500], axis=0) == 0).tolist() == [
        lead == "aVF" for lead in STANDARD_LEADS
    ]
    assert not np.ptp(samples[500:], axis=0).any()


def test_an_instructor_takes_over_for_good(scenario):
    source = open_source(scenario("duration_s = 10", "duration_s = 5, rhythm = 'vf'"))
    blocks = source.blocks()
    before = np.concatenate(list(itertools.islice(blocks, 10)))
    source.switch_rhythm("svt")
    after = np.concatenate(list(itertools.islice(blocks, 60)))
    assert len(before) + len(after) > 2 * source.duration_s * FS
    assert 60 / intervals_s(after).mean() == pytest.approx(180, rel=0.03)
    assert source.reference_rhythms() == [(0, "Sinus"), (5.3, "SVT")]
    for rhythm in source.rhythms:
        source.switch_rhythm(rhythm)
        assert np.isfinite(np.concatenate(list(itertools.islice(blocks, 4)))).all()
    with pytest.raises(InputError, match="cannot switch to waltz"):
        source.switch_rhythm("waltz")


def test_a_record_is_spliced_in_at_the_scenarios_rate(scenario, tmp_path):
    wfdb.wrsamp(
        "real",
        500,
        ["mV"] * 2,
        ["ECG", "V1"],
        pulses_mv(500),
        fmt=["16"] * 2,
        write_dir=str(tmp_path),
    )
    wfdb.wrann("real", "atr", np.array([100]), ["+"], aux_note=["(AFIB"], write_dir=str(tmp_path))
    steps = ("duration_s = 2", "duration_s = 3, record = 'real', from_s = 1", "duration_s = 1")
    path = scenario(*steps, top="leads = ['I', 'II', 'V1']")
    _, samples = read(path)
    assert len(samples) == 6 * FS
    np.testing.assert_allclose(samples[500:1250, 1:], pulses_mv(FS)[250:1000], atol=0.01)
    assert np.isnan(samples[500:1250, 0]).all()
    assert open_source(path).reference_rhythms() == [(0, "Sinus"), (2, "AF"), (5, "Sinus")]
    with pytest.raises(InputError, match="real has no 9 s after 0 s"):
        open_source(scenario("duration_s = 9, record = 'real'"))


def test_a_saved_scenario_has_its_samples_and_true_annotations(scenario, ecgmon, tmp_path):
    path = scenario(
        "duration_s = 10, rhythm = 'bigeminy'", "duration_s = 4, rhythm = 'vf'", "duration_s = 3"
    )
    assert ecgmon("simulate", path, "--out", tmp_path).stdout == f"{tmp_path / 'mine'}\n"
    record = wfdb.rdrecord(str(tmp_path / "mine"), physical=False)
    assert [int(each) % 65536 for each in record.checksum] == record.calc_checksum()
    np.testing.assert_allclose(record.dac(), read(path)[1], atol=0.00051)

    notes = wfdb.rdann(str(tmp_path / "mine"), "atr")
    symbols = np.array(notes.symbol)
    assert "".join(symbols).startswith("+NVNVNV")
    assert [note for note in notes.aux_note if note] == ["(B", "(VF", "(N"]
    assert notes.sample[np.isin(symbols, ["[", "]"])].tolist() == [10 * FS, 14 * FS]
    peaks = find_peaks(record.dac()[: 10 * FS, 1], height=0.7, distance=60)[0]
    np.testing.assert_allclose(notes.sample[1 : len(peaks) + 1], peaks, atol=2)


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("duration_s = 5, rythm = 'vf'", "did you mean rhythm"),
        ("duration_s = 5, rhythm = 'waltz'", "waltz is none of sinus, vt"),
        ("duration_s = -1", "duration_s"),
        ("duration_s = 5, lead_off = ['V9']", "V9 is none of I, II"),
        ("duration_s = 5, record = 'r', rhythm = 'vf'", "takes no rhythm"),
        ("duration_s = 5, record = 'gone'", "gone: no such file"),
    ],
)
def test_a_bad_scenario_names_the_cause(scenario, step, cause):
    with pytest.raises(InputError, match=cause):
        open_source(scenario(step))


def test_an_unknown_scenario_lists_the_shipped_ones():
    with pytest.raises(InputError, match=r"sim:nope: .*asystole, .*brady, .*demo"):
        open_source("sim:nope")


def test_the_examples_of_the_docs_play(data, tmp_path):
    examples = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/simulator.md").read_text(), re.DOTALL)
    last_rhythms = []
    for example in examples:
        (tmp_path / "mine.toml").write_text(example)
        source = open_source(str(tmp_path / "mine.toml"))
        assert sum(map(len, source.blocks())) == source.duration_s * FS
        last_rhythms.append(
            [name for _, name in source.reference_rhythms() if name != "Unmarked"][-1]
        )
    assert last_rhythms == ["VF", "VF"]
