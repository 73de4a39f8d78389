"""A small perceptron with two hidden layers, whose outputs are independent log-odds."""

import math
from typing import NamedTuple

import numpy as np

from monitor.learning.model_file import Arrays
from monitor.signal.arrays import Floats32
from monitor.signal.jit import vector_kernel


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
