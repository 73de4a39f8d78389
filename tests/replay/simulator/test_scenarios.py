"""The shipped scenarios, through the whole analysis."""

import functools

import pytest

from monitor.events import Alert
from monitor.pipeline.monitor import Monitor
from replay.simulator import locate_scenario, scenario_names
from replay.simulator.scenario import read_scenario
from tests.replay.reading import read


@functools.cache
def raised(name, profile="all-alerts"):
    info, samples = read(f"sim:{name}")
    monitor = Monitor(info.fs, info.leads, config=profile)
    events = monitor.feed(samples) + monitor.finish()
    return [event for event in events if isinstance(event, Alert) and event.state == "raised"]


NOT_YET = {
    *("av-block", "flutter", "long-qt", "paced", "paced-arrest", "p-waves", "ventricular-rhythm"),
    *("pacer-not-capturing", "pacer-not-pacing", "couplet", "r-on-t", "multiform-pvc"),
    *("missed-beat", "irregular-rhythm"),
}


@pytest.mark.parametrize("name", sorted(set(scenario_names()) - NOT_YET))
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
