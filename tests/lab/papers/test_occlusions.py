import numpy as np
import pytest

from monitor.config.profile import load_config
from monitor.lab import growing
from monitor.lab.papers import occlusions
from monitor.lab.staff import read_occlusions
from replay.leads import STANDARD_LEADS


@pytest.fixture
def people(data, monkeypatch):
    names = growing.record_names("ludb")[:12]
    monkeypatch.setattr(growing, "record_names", lambda _: names)
    return growing.hosts(tuned_on=True)


def test_the_grown_change_passes_through_both_rows_of_the_table(people):
    case = read_occlusions()[0]
    for t, row in zip(case.times_s, case.deviations("change"), strict=True):
        assert case.change_at(t) == pytest.approx(row)
    host = people[0]._replace(beats=people[0].beats[:1])
    _, samples = growing.grown(host, case, STANDARD_LEADS, np.random.default_rng(0))
    beat = host.beats[0]
    added_mv = samples[-len(beat.mv) :] - samples[: len(beat.mv)]
    at_j_60 = np.argmax(beat.injury >= 1)
    assert added_mv[at_j_60] == pytest.approx(list(case.change_at(999).values()), abs=0.01)


@pytest.mark.slow
def test_an_occlusion_is_alarmed_by_a_model_that_has_not_seen_it(people, monkeypatch):
    cases, fitted = read_occlusions(), []
    fit = occlusions.culprit_model
    monkeypatch.setattr(occlusions, "culprit_model", lambda c: fitted.extend(c) or fit(c))
    made = occlusions._trials_of(cases, people[:1], load_config(), 0)
    assert fitted == cases[1:]
    assert (made[0].raised.evidence["artery"], made[0].last["location"]) == ("LAD", "LAD")
    assert all("Semi-synthetic" in section for section in occlusions.sections(made))
