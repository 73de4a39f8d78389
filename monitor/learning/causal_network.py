"""A causal convolutional network as plain arrays, run on a stream one frame at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.learning.model_file import Arrays
from monitor.signal.arrays import Floats32, Ints
from monitor.signal.jit import vector_kernel
from monitor.signal.simd import CHAINS, LANES, weigh

LINEAR, RELU, COMPRESSED, RESIDUAL = range(4)
"""Activations: x; r = max(x, 0); sqrt(1 + r) - 1; r plus the output of the layer before."""

_MEMORY = 32
"""Each layer keeps this many of its outputs, so no tap reaches further back."""
_MAX_INPUTS = 256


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
    """Layer after layer: the biases, then the weights of `LANES` outputs at a time."""

    @classmethod
    def of(
        cls, layers: Sequence[Layer], biases: Sequence[Floats32], matrices: Sequence[Floats32]
    ) -> "CausalNetwork":
        """A matrix has a row for each output, with the oldest tap first. Layer 0 has none."""
        rows = [(layers[0].width, layers[0].period, LINEAR, 0, 0)]
        taps: list[tuple[int, int]] = []
        weights = np.empty(0, np.float32)
        for layer, bias, matrix in zip(layers[1:], biases, matrices, strict=True):
            for source, count, dilation in layer.inputs:
                taps += [(source, back * dilation) for back in reversed(range(count))]
            rows.append((layer.width, layer.period, layer.activation, len(taps), len(weights)))
            padded = np.pad(matrix, ((0, -layer.width % LANES), (0, -matrix.shape[1] % CHAINS)))
            assert max(padded.shape) <= _MAX_INPUTS
            blocks = padded.reshape(-1, LANES, padded.shape[1]).transpose(0, 2, 1)
            weights = np.concatenate([weights, bias, blocks.ravel()])
        assert max(back for _, back in taps) < _MEMORY
        return cls(np.array(rows), np.array(taps), weights)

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
    # One function without slices, as numba counts the references to each.
    layers, taps, weights = network
    inputs, sums = np.zeros(_MAX_INPUTS, np.float32), np.empty(_MAX_INPUTS, np.float32)
    for layer in range(1, len(layers)):
        width, period, activation = layers[layer, 0], layers[layer, 1], layers[layer, 2]
        step, early = divmod(np.uint64(number + 1), np.uint64(period))
        if early:
            continue
        size = 0
        for tap in range(layers[layer - 1, 3], layers[layer, 3]):
            source = np.uint64(taps[tap, 0])  # An unsigned index needs no check, which bars SIMD.
            same_pace = layers[source, 1] == period
            latest = np.int64(step) if same_pace else (number + 1) // layers[source, 1]
            slot = np.uint64((latest - taps[tap, 1]) % _MEMORY)
            for at in range(layers[source, 0]):
                inputs[np.uint64(size + at)] = memory[source, slot, np.uint64(at)]
            size += layers[source, 0]
        size += -size % CHAINS
        slot, biases = step % np.uint64(_MEMORY), layers[layer, 4]
        for at in range(0, width, LANES):
            weigh(weights, biases + width + at * size, inputs, size, sums, at)
        least = np.float32(-np.inf if activation == LINEAR else 0)
        for at in range(width):
            sums[at] = np.fmax(sums[at] + weights[np.uint64(biases + at)], least)
        if activation == COMPRESSED:
            for at in range(width):
                sums[at] = np.sqrt(sums[at] + np.float32(1)) - np.float32(1)
        elif activation == RESIDUAL:
            for at in range(width):
                sums[at] += memory[layer - 1, slot, at]
        for at in range(width):
            memory[layer, slot, at] = sums[at]


@vector_kernel
def output(network: CausalNetwork, memory: Floats32, number: int, layer: int) -> Floats32:
    """A view of a layer's latest output at the frame with this number, counted from 0."""
    latest: Floats32 = memory[layer, (number + 1) // network.layers[layer, 1] % _MEMORY]
    return latest
