"""A small perceptron with two hidden layers, whose outputs are independent log-odds."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.learning.model_file import Arrays
from monitor.signal.arrays import Floats32
from monitor.signal.jit import vector_kernel

_BATCH = 512
_PEAK_RATE = 4e-3


class Network(NamedTuple):
    """The weights of each layer: a row for each input, then one for the bias."""

    first: Floats32
    second: Floats32
    last: Floats32

    @classmethod
    def from_arrays(cls, arrays: Arrays, prefix: str) -> "Network":
        """Take the network from a model's arrays."""
        return cls(*(arrays[f"{prefix}_{name}"] for name in cls._fields))

    def to_arrays(self, prefix: str) -> Arrays:
        """The arrays for a model file, which may hold several networks."""
        return {f"{prefix}_{name}": array for name, array in self._asdict().items()}


@vector_kernel
def _layer(weights: Floats32, inputs: Floats32, floor: float) -> Floats32:
    count, width = len(weights) - 1, weights.shape[1]
    out = np.zeros(width, np.float32)
    # Four rows at a time, as reading and writing `out` costs more than the products.
    for row in range(0, count - 3, 4):
        a, b, c, d = inputs[row], inputs[row + 1], inputs[row + 2], inputs[row + 3]
        for unit in range(width):
            out[unit] += (
                a * weights[row, unit]
                + b * weights[row + 1, unit]
                + c * weights[row + 2, unit]
                + d * weights[row + 3, unit]
            )
    for row in range(count - count % 4, count):
        for unit in range(width):
            out[unit] += inputs[row] * weights[row, unit]
    for unit in range(width):
        out[unit] = max(out[unit] + weights[count, unit], np.float32(floor))
    return out


@vector_kernel
def log_odds(network: Network, features: Floats32) -> Floats32:
    """The outputs for one row of features. Any beyond the network's inputs are left unread."""
    if len(features) < len(network.first) - 1:
        raise ValueError("the network needs more features")
    hidden = _layer(network.second, _layer(network.first, features, 0.0), 0.0)
    return _layer(network.last, hidden, -math.inf)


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
    for step in range(steps):
        rows = rng.integers(len(features), size=_BATCH)
        gradients = _gradients(layers, (features[rows] - mean) / spread, targets[rows])
        rate = _PEAK_RATE * min((step + 1) / 200, 1 - step / steps)
        for layer, gradient, (drift, power) in zip(layers, gradients, moments, strict=True):
            # The small terms keep the moments of idle units from becoming slow denormal numbers.
            drift += 0.1 * (gradient - drift) + 1e-20
            power += 0.01 * (gradient**2 - power) + 1e-14
            layer -= rate * (drift / np.sqrt(power) + decay * layer)
    layers[0][:-1] /= spread[:, None]
    layers[0][-1] -= mean @ layers[0][:-1]
    return Network(*layers)


def _gradients(layers: Sequence[Floats32], batch: Floats32, targets: Floats32) -> list[Floats32]:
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
