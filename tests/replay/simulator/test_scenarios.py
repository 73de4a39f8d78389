"""The shipped scenarios, through the whole analysis."""

import functools

import pytest

from monitor.config.profile import load_config
from monitor.events import Alert, Kind, Priority
from monitor.pipeline.monitor import Monitor
from replay.simulator import locate_scenario, scenario_names
from replay.simulator.scenario import read_scenario
from tests.replay.reading import read


@functools.cache
def raised(name):
    info, samples = read(f"sim:{name}")
    monitor = Monitor(info.fs, info.leads, config="all-alerts")
    events = monitor.feed(samples) + monitor.finish()
    return [event for event in events if isinstance(event, Alert) and event.state == "raised"]


@pytest.mark.slow
@pytest.mark.parametrize("name", scenario_names())
def test_a_scenario_raises_its_alarms_and_no_other_high_one(name):
    expected = set(read_scenario(locate_scenario(name)).expect)
    assert {alert.kind.value for alert in raised(name)} >= expected
    assert {alert.kind.value for alert in raised(name) if alert.priority == "high"} <= expected


def test_sinus_rhythm_raises_nothing():
    assert raised("sinus") == []


def test_the_demo_alarms_within_30_s_and_in_order():
    alarms = [alert for alert in raised("demo") if alert.priority == "high"]
    assert [alarm.kind for alarm in alarms] == ["vt", "vf", "asystole"]
    assert alarms[0].t < 30


@pytest.mark.parametrize("artery", ["LAD", "RCA", "LCx"])
def test_an_occlusion_is_blamed_on_its_artery(artery):
    [alert] = [alert for alert in raised(artery.lower()) if alert.kind == "ischemia"]
    assert alert.evidence["artery"] == artery


def test_every_kind_that_a_heart_can_cause_has_a_scenario():
    shown = {
        kind for name in scenario_names() for kind in read_scenario(locate_scenario(name)).expect
    }
    rules = load_config().alarms
    clinical = {kind for kind in Kind if rules[kind].priority is not Priority.TECHNICAL}
    assert clinical - shown == {"arrhythmia", "heart_failure_risk"}


def test_pacing_that_works_raises_no_pacer_alert():
    assert {alert.priority for alert in raised("paced")} <= {"low"}


def test_an_irregular_rhythm_with_p_waves_is_not_af():
    assert "af" not in [alert.kind for alert in raised("irregular-rhythm")]


def test_a_neonates_svt_is_followed_to_300_a_minute(tmp_path):
    (tmp_path / "baby.toml").write_text(
        "steps = [{rate_bpm = 145, duration_s = 20},"
        " {rhythm = 'svt', rate_bpm = 300, duration_s = 15}]"
    )
    info, samples = read(f"sim:{tmp_path / 'baby.toml'}")
    events = Monitor(info.fs, info.leads, patient="neonate").feed(samples)
    alerts = {each.kind: each for each in events if isinstance(each, Alert)}
    assert set(alerts) == {"svt", "extreme_tachycardia"}
    assert alerts["extreme_tachycardia"].evidence["hr_bpm"] == pytest.approx(300, rel=0.1)
