import pytest

from monitor.config.profile import load_config
from monitor.lab.papers import culprit
from monitor.lab.training.culprit import train_culprit
from monitor.learning.model_file import load_model


def test_measures_give_the_papers_figures_for_seven_of_eight_and_five_of_five():
    pairs = [(True, True)] * 7 + [(True, False)] + [(False, False)] * 5
    assert culprit.measures(pairs, [True]) == pytest.approx(
        [87.5, 100, 100, 83.33, 92.31], abs=0.01
    )


@pytest.mark.slow
def test_the_shipped_localiser_can_be_rebuilt_and_no_method_beats_the_default(data):
    model, default = train_culprit(), load_config().ischemia.localiser
    for name, array in load_model("culprit").arrays.items():
        assert model.arrays[name] == pytest.approx(array, abs=1e-6)
    for accuracies in model.card.scores.values():
        assert accuracies[default] == max(accuracies.values())
    assert model.card.scores["accuracy_percent_on_change"][default] >= 90


@pytest.mark.slow
def test_the_tables_set_every_method_beside_the_published_ones(data, tmp_path, monkeypatch):
    few = culprit.read_occlusions()[:20]
    monkeypatch.setattr(culprit, "read_occlusions", lambda: few)
    monkeypatch.setattr(culprit, "_RANDOM_SPLITS", 2)
    sections = list(culprit.reproduce(tmp_path, 1))
    arteries = [section for section in sections if section.startswith("Artery by")]
    assert len(arteries) == 4
    for method in ("| network", "| paper's rules", "| SVM", "| MLP", "| published: network"):
        assert all(method in section for section in arteries)
    assert sum("called LCx" in section for section in sections) == 2
