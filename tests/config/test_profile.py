import shutil

import pytest

from monitor.config.profile import Config, load_config
from monitor.events import Kind
from monitor.learning.model_file import SHIPPED_MODELS
from replay.errors import InputError

TEXT = "# Ward 3, café side\n[alarms.af]\ndelay_s = 7\n"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "mine.toml")

    return load


@pytest.mark.parametrize("profile", ["default", "papers", "ward", "all-alerts"])
def test_a_shipped_profile_has_a_rule_for_every_kind_and_survives_json(profile):
    config = load_config(profile)
    assert set(config.alarms) == set(Kind)
    assert Config.model_validate_json(config.model_dump_json()) == config


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_changes_only_its_own_keys_however_it_was_saved(load, encoding, line_end):
    expected = load_config().changed(alarms={"af": {"delay_s": 7}})
    assert load(TEXT.replace("\n", line_end), encoding) == expected != load_config()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[alarms.vf]\ndelai_s = 1", r"unknown key alarms.vf.delai_s \(did you mean delay_s\?\)"),
        ("[alarms.asistole]\ndelay_s = 1", r"alarms.asistole \(did you mean asystole\?\)"),
        ("[Station]\nmax_beds = 1", r"unknown key Station \(did you mean station\?\)"),
        ("[alarms.vf]\ndelay_s = -1", "alarms.vf.delay_s: .* greater than or equal to 0"),
        ("[alarms.vf]\ndelay_s = nan", "alarms.vf.delay_s"),
        ("[alarms.tachycardia]\nhides = ['vf']", "must not hide each other"),
        ("station = 3", "station: "),
        ("version = 2", "version"),
        ("[station", "not valid TOML"),
        ("[ventricular]\nmodel = 'gone.npz'", "gone.npz: No such file"),
    ],
)
def test_a_mistake_is_named(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)


def test_a_model_is_found_beside_the_config_that_names_it(load, tmp_path):
    shutil.copy(SHIPPED_MODELS / "ventricular.npz", tmp_path / "own.npz")
    config = load("[ventricular]\nmodel = 'own.npz'")
    assert config.ventricular.model == str(tmp_path / "own.npz")


def limits(config):
    return config.patient, config.rate.bradycardia_bpm, config.rate.tachycardia_bpm


def test_a_category_sets_the_limits_and_there_is_a_way_back(load):
    own = load("[rate]\ntachycardia_bpm = 110\nasystole_s = 3")
    neonate = own.for_patient("child").for_patient("neonate")
    assert limits(own.for_patient("child")) == ("child", 75, 160)
    assert limits(neonate) == ("neonate", 100, 200)
    assert neonate.rate.asystole_s == 3
    assert neonate.for_patient("adult").rate == own.rate
    assert neonate.for_patient("adult").alarms == own.alarms


def test_a_files_limits_are_those_of_its_own_patient_unless_they_repeat_the_default(load):
    own = load("patient = 'child'\n[rate]\ntachycardia_bpm = 170\nbradycardia_bpm = 50")
    assert limits(own) == ("child", 75, 170)
    assert limits(own.for_patient("adult")) == ("adult", 50, 120)
    assert limits(own.for_patient("adult").for_patient("child")) == limits(own)


def test_a_file_can_change_a_category(load):
    own = load("[patients.child.rate]\ntachycardia_bpm = 150\nasystole_s = 3")
    assert limits(own) == ("adult", 50, 120)
    assert limits(own.for_patient("child")) == ("child", 75, 150)
    assert own.for_patient("child").for_patient("neonate").rate.asystole_s == 4


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("patient = 'dog'", "patient: .*'adult', 'child' or 'neonate'"),
        ("[patients.chlid.rate]", r"unknown key patients.chlid"),
        ("[patients.child.rate]\ntachy = 1", "for patient child: unknown key rate.tachy"),
        ("[patients.child]\nrate = 1", "for patient child: rate"),
        ("[patients.adult.rate]", r"go in \[rate\]"),
        ("[alarms.pause]\nworse_by.rr_s = 0", "alarms.pause.worse_by.rr_s: must be above 0"),
        ("[alarms.vf]\nhidden_by = ['pause']", "must not hide each other"),
    ],
)
def test_a_mistake_in_a_category_or_a_rule_is_named(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)
