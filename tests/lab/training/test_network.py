import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from monitor.lab.training.network import fit_network, gradients_of
from monitor.learning.network import log_odds


def test_fitting_learns_each_output_from_its_known_targets_whatever_the_scale():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(2000, 2))
    truth = np.stack([points[:, 0] * points[:, 1] > 0, points[:, 0] > 1], axis=1)
    targets = np.where(rng.random(truth.shape) < 0.6, np.nan, truth).astype(np.float32)
    features = (points * [100, 0.1] + [500, -3]).astype(np.float32)
    network = fit_network(features, targets, (16, 8), steps=800, seed=0, decay=0.01)
    found = np.array([log_odds(network, row) > 0 for row in features])
    assert (found == truth).mean(axis=0).min() > 0.96


def test_the_model_does_not_depend_on_the_number_of_threads():
    features = np.random.default_rng(0).normal(size=(600, 150)).astype(np.float32)
    targets, fitted = (features[:, :4] > 0).astype(np.float32), []
    for threads in (1, 2):
        with threadpool_limits(threads):
            fitted.append(fit_network(features, targets, (96, 48), steps=10, seed=0, decay=0.0))
    assert all(map(np.array_equal, *fitted))


@pytest.mark.slow
def test_the_gradients_equal_those_of_torch():
    torch = pytest.importorskip("torch")
    rng = np.random.default_rng(0)
    layers = [rng.normal(size=shape) for shape in ((6, 7), (8, 4), (5, 3))]
    batch, targets = rng.normal(size=(40, 5)), rng.choice([0, 0.3, 1, np.nan], (40, 3))
    tensors = [torch.tensor(layer, requires_grad=True) for layer in layers]
    values, truth = torch.tensor(batch), torch.tensor(targets)
    for tensor in tensors:
        odds = values @ tensor[:-1] + tensor[-1]
        values = odds.relu()
    known = truth.isfinite()
    loss = torch.nn.functional.binary_cross_entropy_with_logits
    (loss(odds[known], truth[known], reduction="sum") / len(batch)).backward()
    for found, tensor in zip(gradients_of(layers, batch, targets), tensors, strict=True):
        assert found == pytest.approx(tensor.grad.numpy())
