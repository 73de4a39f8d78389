"""What a viewer can do to a replay."""

import math

import pytest

from tests.station.ward import until, watching

pytestmark = pytest.mark.slow


def test_a_simulation_can_be_paused_skipped_switched_and_sped_up(ward):
    station = ward.station()
    ward.send("sim:sinus", "a", "--leads", "II,V1")
    viewer = ward.viewer()
    viewer.follow(["a"], detail="a")
    bed = watching(viewer, lambda: viewer.beds.get("a"))

    viewer.control("a", "pause")
    watching(viewer, lambda: bed.paused)
    viewer.update(wait_s=1)
    paused_at = bed.wave_t
    viewer.control("a", "skip", 40)
    watching(viewer, lambda: bed.t >= paused_at + 39 and bed.speed == 1 and bed.detail)
    assert bed.paused
    assert bed.wave_t < paused_at + 42
    assert 50 < bed.status["vitals"]["hr_bpm"] < 100

    viewer.control("a", "rhythm", "vf")
    viewer.control(None, "speed", math.inf)
    viewer.control(None, "resume")
    alert = station.sees(kind="vf")
    assert alert["onset"] > paused_at + 35
    viewer.control("a", "pause")

    viewer.ask_for_strip(alert["id"])
    assert watching(viewer, lambda: viewer.strip)[1].leads == ("II", "V1")
    viewer.mark(alert["id"], True)
    assert watching(viewer, lambda: viewer.marks) == {alert["id"]: True}
    assert not station.events(kind="signal_lost")
    assert not viewer.dropped


def test_a_replay_goes_back_and_alarms_again_while_signal_time_runs_on(ward):
    station, viewer = ward.station(), ward.viewer()
    ward.send("sim:asystole", "a", "--leads", "II,V1")
    watching(viewer, lambda: "a" in viewer.beds)
    viewer.control("a", "pause")
    viewer.seek("a", 55)
    watching(viewer, lambda: viewer.beds["a"].t >= 55 and viewer.beds["a"].speed == 1)
    viewer.seek("a", -500)
    watching(viewer, lambda: viewer.beds["a"].shift_s)
    assert viewer.beds["a"].position_s < 1
    viewer.seek("a", 35)
    until(lambda: len(station.events(kind="asystole", state="raised")) == 2)
    first, second = station.events(kind="asystole", state="raised")
    assert second["onset"] - viewer.beds["a"].shift_s == pytest.approx(first["onset"], abs=0.1)
    assert {event["kind"] for event in station.events(priority="high")} == {"asystole"}
