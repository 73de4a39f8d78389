import numpy as np
import pytest
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from monitor.learning.estimators import fit_logistic
from monitor.learning.logistic import Logistic


@pytest.fixture(scope="module")
def fitted():
    random = np.random.default_rng(0)
    rows = random.uniform([0, -1], [10, 1], (20_000, 2))
    labels = random.random(len(rows)) < expit(rows @ [0.5, -2] - 2)
    return Logistic.from_arrays(fit_logistic(rows, labels, np.ones(len(rows)), 1e-6)._asdict())


def test_recovers_the_true_probability(fitted):
    assert fitted.probability(np.array([8.0, 0.5])) == pytest.approx(expit(1), abs=0.02)


def test_holds_features_to_their_range_and_takes_the_mean_for_nan(fitted):
    assert fitted.probability(np.array([1e9, np.nan])) == pytest.approx(expit(3), abs=0.01)


def test_the_arrays_predict_as_scikit_learn_does():
    random = np.random.default_rng(1)
    rows = random.normal(3, 2, (300, 4))
    labels = rows[:, 0] + random.normal(size=300) > 3
    ours = fit_logistic(rows, labels, np.ones(300), 0.01)
    theirs = make_pipeline(StandardScaler(), LogisticRegression(C=1 / 3, tol=1e-8))
    expected = theirs.fit(rows, labels).predict_proba(rows)[:, 1]
    assert [ours.probability(row) for row in rows] == pytest.approx(expected, abs=1e-4)
