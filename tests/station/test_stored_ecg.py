"""What a viewer can read from the journal."""

import numpy as np
import pytest

from monitor.journal.judgements import judge
from tests.station.inline import InlineStation, Patient


def stretch(station, from_s, to_s):
    station.viewer.ask_for_ecg("a", from_s, to_s)
    station.settle()
    return station.viewer.ecg


def test_a_viewer_scrolls_back_through_a_live_bed(station):
    patient = Patient(station, "sinus").play_to(150)
    for from_s in (10, 140):
        answer = stretch(station, from_s, from_s + 10)
        wanted = patient.samples[round(from_s * patient.stream.fs) :][: len(answer.strip.samples)]
        np.testing.assert_allclose(answer.strip.samples, wanted, atol=0.00051)
        assert (answer.strip.end_s, answer.span) == (from_s + 10, (0, 150))
        assert len(answer.beats) == pytest.approx(12, abs=2)
    assert stretch(station, 0, 1e9).strip.end_s == 60
    assert stretch(station, 200, 210).strip is None


def test_the_last_seconds_can_be_read_with_storing_off(journal):
    with InlineStation(journal, store_ecg=False) as station:
        Patient(station, "sinus").play_to(100)
        answer = stretch(station, 95, 105)
        assert (answer.span, answer.strip.end_s) == ((10, 100), 100)
        assert np.isfinite(answer.strip.samples).all()


def test_a_strip_comes_with_its_beats_and_a_verdict_from_the_browser_shows(station, journal):
    Patient(station, "demo").play_to(30)
    (vt,) = station.raised("vt")
    station.viewer.ask_for_strip(vt.id)
    judge(journal, 1, vt.id, "true")
    station.wait_for(lambda: station.viewer.marks == {vt.id: True})
    assert {beat.label for beat in station.viewer.strip_beats} >= {"N", "V"}
