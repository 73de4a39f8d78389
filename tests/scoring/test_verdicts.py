import math

import pytest

from monitor.scoring.verdicts import score_verdicts


def test_a_worked_case():
    scores = score_verdicts([1, 1, 0, 0, 0, 0], [0.5, 0.3, 0.4, 0.1, 0.2, 0.9])
    assert scores == pytest.approx(
        {"n": 6, "se": 50, "sp": 75, "balanced_accuracy": 62.5, "auc": 5 / 8}
    )


def test_one_class_has_only_its_own_score():
    scores = score_verdicts([0, 0], [0.1, 0.9])
    assert scores["sp"] == 50
    assert math.isnan(scores["se"])
    assert math.isnan(scores["auc"])
