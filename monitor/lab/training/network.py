"""Fits the perceptrons of `monitor.learning.network`.

scikit-learn's cannot leave single targets unknown, and these models must train without torch.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from monitor.learning.network import Network
from monitor.signal.arrays import Floats32

_BATCH = 512
_PEAK_RATE = 4e-3
_WARM_UP_STEPS = 200


def fit_network(
    features: Floats32,
    targets: Floats32,
    hidden: tuple[int, int],
    steps: int,
    seed: int,
    decay: float,
) -> Network:
    """Minimise cross-entropy with AdamW. Targets lie from 0 to 1, and are NaN where unknown."""
    rng = np.random.default_rng(seed)
    sample = features[:: 1 + len(features) // 100_000]
    mean, spread = sample.mean(axis=0), sample.std(axis=0) + np.float32(1e-3)
    sizes = (features.shape[1], *hidden, targets.shape[1])
    layers = [
        rng.normal(0, inputs**-0.5, (inputs + 1, units)).astype(np.float32)
        for inputs, units in itertools.pairwise(sizes)
    ]
    moments = [(np.zeros_like(layer), np.zeros_like(layer)) for layer in layers]
    # The rounding of a matrix product depends on the number of threads, and so would the model.
    with threadpool_limits(1, "blas"):
        for step in range(steps):
            rows = rng.integers(len(features), size=_BATCH)
            gradients = gradients_of(layers, (features[rows] - mean) / spread, targets[rows])
            rate = _PEAK_RATE * min((step + 1) / _WARM_UP_STEPS, 1 - step / steps)
            for layer, gradient, (drift, power) in zip(layers, gradients, moments, strict=True):
                # The small terms keep idle units' moments from becoming slow denormal numbers.
                drift += 0.1 * (gradient - drift) + 1e-20
                power += 0.01 * (gradient**2 - power) + 1e-14
                layer -= rate * (drift / np.sqrt(power) + decay * layer)
        layers[0][:-1] /= spread[:, None]
        layers[0][-1] -= mean @ layers[0][:-1]
    return Network(*layers)


def gradients_of(layers: Sequence[Floats32], batch: Floats32, targets: Floats32) -> list[Floats32]:
    """Of the mean cross-entropy over a batch, for each layer."""
    inputs = [batch]
    for layer in layers[:-1]:
        inputs.append(np.maximum(inputs[-1] @ layer[:-1] + layer[-1], 0))
    outputs = inputs[-1] @ layers[-1][:-1] + layers[-1][-1]
    error = np.nan_to_num(0.5 + 0.5 * np.tanh(outputs / 2) - targets) / len(batch)
    gradients = []
    for layer, given in zip(layers[::-1], inputs[::-1], strict=True):
        gradients.append(np.vstack((given.T @ error, error.sum(axis=0))))
        if given is not batch:
            error = error @ layer[:-1].T * (given > 0)
    return gradients[::-1]
