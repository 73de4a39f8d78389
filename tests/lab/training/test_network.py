import numpy as np
import pytest

from monitor.learning.network import log_odds

pytest.importorskip("torch")
from monitor.lab.training.network import fit_network

pytestmark = pytest.mark.slow


def test_fitting_learns_each_output_from_its_known_targets_whatever_the_scale():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(2000, 2))
    truth = np.stack([points[:, 0] * points[:, 1] > 0, points[:, 0] > 1], axis=1)
    targets = np.where(rng.random(truth.shape) < 0.6, np.nan, truth).astype(np.float32)
    features = (points * [100, 0.1] + [500, -3]).astype(np.float32)
    network = fit_network(features, targets, (16, 8), steps=800, seed=0, decay=0.01)
    found = np.array([log_odds(network, row) > 0 for row in features])
    assert (found == truth).mean(axis=0).min() > 0.96
