"""A causal convolutional network as plain arrays, run on a stream one frame at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.learning.model_file import Arrays
from monitor.signal.arrays import Floats32, Ints
from monitor.signal.jit import vector_kernel

LINEAR, RELU, COMPRESSED, RESIDUAL = range(4)
"""Activations: x; r = max(x, 0); sqrt(1 + r) - 1; r plus the output of the layer before."""

_MEMORY = 32
"""Each layer keeps this many of its outputs, so no tap reaches further back."""
_MAX_INPUTS = 256
_TOGETHER = 4
"""Outputs that are summed in one pass over the inputs; widths are multiples of it."""


class Input(NamedTuple):
    """Some past outputs of an earlier layer. Layer 0 is the stream."""

    layer: int
    taps: int
    dilation: int = 1


class Layer(NamedTuple):
    """A layer that runs on every `period`th frame."""

    width: int
    period: int
    activation: int = LINEAR
    inputs: tuple[Input, ...] = ()


class CausalNetwork(NamedTuple):
    """All layers side by side. A named tuple, so that kernels can take it."""

    layers: Ints
    """For each: its width, period, activation, the end of its `taps`, its first weight."""
    taps: Ints
    """For each: the layer that it reads, and how many of that layer's steps back."""
    weights: Floats32
    """Layer after layer: the biases, then a row for each output."""

    @classmethod
    def of(cls, layers: Sequence[Layer], weights: Sequence[Floats32]) -> "CausalNetwork":
        """`weights` has the biases and the matrix of each layer, with the oldest tap first."""
        rows, taps, first_weight = [], [], 0
        for layer in layers:
            for source, count, dilation in layer.inputs:
                taps += [(source, back * dilation) for back in reversed(range(count))]
            rows.append((layer.width, layer.period, layer.activation, len(taps), first_weight))
            size = sum(layers[source].width * count for source, count, _ in layer.inputs)
            assert size <= _MAX_INPUTS
            first_weight += layer.width * (size + 1) if size else 0
        assert max(back for _, back in taps) < _MEMORY
        assert not any(layer.width % _TOGETHER for layer in layers[1:])
        flat = np.concatenate([each.ravel() for each in weights]).astype(np.float32)
        return cls(np.array(rows), np.array(taps), flat)

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "CausalNetwork":
        """Take the network from a model's arrays."""
        return cls(*(arrays[name] for name in cls._fields))

    def new_memory(self) -> Floats32:
        """The state of a stream before its first frame."""
        return np.zeros((len(self.layers), _MEMORY, self.layers[:, 0].max()), np.float32)


@vector_kernel
def advance(network: CausalNetwork, memory: Floats32, number: int) -> None:
    """Run the layers that are due, once the frame with this number is in `output` of layer 0."""
    # One function without slices: numba counts references to each, which took a third of the time.
    layers, taps, weights = network
    inputs = np.empty(_MAX_INPUTS, np.float32)
    for layer in range(1, len(layers)):
        width, period, activation = layers[layer, 0], layers[layer, 1], layers[layer, 2]
        if (number + 1) % period:
            continue
        size = 0
        for tap in range(layers[layer - 1, 3], layers[layer, 3]):
            source = taps[tap, 0]
            slot = ((number + 1) // layers[source, 1] - taps[tap, 1]) % _MEMORY
            for at in range(layers[source, 0]):
                inputs[np.uint64(size + at)] = memory[source, slot, at]
            size += layers[source, 0]
        slot, biases = (number + 1) // period % _MEMORY, layers[layer, 4]
        for row in range(0, width, _TOGETHER):
            first = biases + width + row * size
            a = b = c = d = np.float32(0)
            for at in range(size):  # Unsigned indices need no check, which would keep SIMD out.
                a += weights[np.uint64(first + at)] * inputs[at]
                b += weights[np.uint64(first + size + at)] * inputs[at]
                c += weights[np.uint64(first + 2 * size + at)] * inputs[at]
                d += weights[np.uint64(first + 3 * size + at)] * inputs[at]
            memory[layer, slot, row], memory[layer, slot, row + 1] = a, b
            memory[layer, slot, row + 2], memory[layer, slot, row + 3] = c, d
        for at in range(width):
            value = memory[layer, slot, at] + weights[np.uint64(biases + at)]
            if activation != LINEAR:
                value = max(value, np.float32(0))
            if activation == COMPRESSED:
                value = np.sqrt(value + np.float32(1)) - np.float32(1)
            elif activation == RESIDUAL:
                value += memory[layer - 1, slot, at]
            memory[layer, slot, at] = value


@vector_kernel
def output(network: CausalNetwork, memory: Floats32, number: int, layer: int) -> Floats32:
    """A view of a layer's latest output at the frame with this number, counted from 0."""
    latest: Floats32 = memory[layer, (number + 1) // network.layers[layer, 1] % _MEMORY]
    return latest
