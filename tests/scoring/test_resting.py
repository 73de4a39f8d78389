import numpy as np
import pytest

from monitor.config.profile import load_config
from monitor.lab.training import waves
from monitor.scoring import resting
from monitor.scoring.diagnoses import Group, diagnosis_of
from monitor.scoring.wave_bounds import common_bounds, marks_of_beats
from replay.physionet.catalog import record_names


@pytest.mark.parametrize(
    ("database", "record", "group"),
    [
        ("ludb", "7", Group.ACUTE),
        ("ludb", "45", Group.MIMIC),
        ("ptb-xl", "records100/00000/00001_lr", Group.NORMAL),
        ("ptb-xl", "records100/00000/00189_lr", Group.ACUTE),
        ("ptb-xl", "records100/00000/00385_lr", Group.MIMIC),
        ("ptb-xl", "records100/01000/01371_lr", Group.INFARCT),
        ("ptbdb", "patient001/s0010_re", Group.ACUTE),
    ],
)
def test_diagnoses(data, database, record, group):
    assert diagnosis_of(database, f"{database}/{record}").group is group


def test_marks_are_given_to_the_beat_they_belong_to(data):
    marks_s = marks_of_beats("ludb/1", np.array([0.1, 2.7]))
    assert np.isnan(marks_s[0]).all()
    assert marks_s[1, 0, :4] + 2.7 == pytest.approx([2.504, 2.602, 2.648, 2.748])


def test_common_bounds_lean_outwards_but_ignore_a_stray_mark():
    leads = np.array([-90, -2, 0, 0, 2, 2, 4, 4, 90.0])[:, None].repeat(6, axis=1)
    assert common_bounds(leads).tolist() == [0, 4] * 3


def test_ludb_gets_verdicts_its_infarcts_and_its_wave_bounds(data):
    names = [*record_names("ludb")[:24], "ludb/7"]
    verdicts, _, acute, bounds = resting.tables("ludb", load_config(), 1, names)
    assert sum(row[1] for row in verdicts.rows) == len(names)
    assert acute.rows[-1][0::2][:2] == ["ludb/7", "ischemic"]
    # So few records scatter widely against single leads, so the guard is on the common bounds.
    sd_ms = {row[0]: row[-1] for row in bounds.rows}
    assert sd_ms["qrs_onset"] <= 9
    assert sd_ms["qrs_end"] <= 9
    assert sd_ms["t_end"] <= 25


def test_a_delineator_trained_on_few_patients_places_the_qrs_of_others(data, monkeypatch):
    monkeypatch.setattr(waves, "record_names", lambda _: record_names("ludb")[:16])
    monkeypatch.setattr(waves, "_FOLDS", 2)
    scores = waves.train_waves(load_config(), 1).card.scores
    assert scores["records_read"] == "16 of 16"
    assert float(scores["error_ms_against_common"]["qrs_end"].split()[-1]) < 20
