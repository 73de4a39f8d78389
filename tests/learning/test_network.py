import numpy as np
import pytest

from monitor.learning.network import Network, log_odds


@pytest.mark.parametrize("inputs", [1, 4, 7])
def test_the_kernel_equals_matrix_products(inputs):
    rng = np.random.default_rng(0)
    layers = [
        rng.normal(size=shape).astype(np.float32) for shape in ((inputs + 1, 9), (10, 5), (6, 2))
    ]
    features = expected = rng.normal(size=inputs).astype(np.float32)
    for layer in layers:
        outputs = np.append(expected, 1) @ layer
        expected = np.maximum(outputs, 0)
    network = Network.from_arrays(Network(*layers).to_arrays("some"), "some")
    assert log_odds(network, features) == pytest.approx(outputs, abs=1e-4)
