"""A causal convolutional network as plain arrays, run on a stream in pieces of any length."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.learning.model_file import Arrays
from monitor.signal.arrays import Floats32, Ints
from monitor.signal.jit import kernel
from monitor.signal.simd import CHAINS, LANES, ROWS, copy_lanes, weigh

LINEAR, RELU, COMPRESSED, RESIDUAL = range(4)
"""Activations: x; r = max(x, 0); sqrt(1 + r) - 1; r plus the output of the layer before."""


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
            blocks = padded.reshape(-1, LANES, padded.shape[1]).transpose(0, 2, 1)
            weights = np.concatenate([weights, bias, blocks.ravel()])
        return cls(np.array(rows), np.array(taps), weights)

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "CausalNetwork":
        """Take the network from a model's arrays."""
        return cls(*(arrays[name] for name in cls._fields))

    def new_memory(self) -> Floats32:
        """The state of a stream before its first frame: the outputs that taps reach back to."""
        widths = self.layers[:, 0] + -self.layers[:, 0] % LANES
        return np.zeros(_rows_kept(self.taps, len(widths)) @ widths, np.float32)


@kernel
def advance(
    network: CausalNetwork, memory: Floats32, taken: int, frames: Floats32
) -> list[Floats32]:
    """Each layer's new outputs, for the frames that follow the first `taken` of a stream.

    They have a row for each step of the layer, filled up to whole vectors.
    """
    layers, taps, weights = network
    kept = _rows_kept(taps, len(layers))
    # One tape has each layer's kept rows, then its new ones. These start at `starts`.
    starts, length = np.empty(len(layers), np.int64), 0
    for layer in range(len(layers)):
        width, steps = _padded(layers[layer, 0], LANES), len(frames) // layers[layer, 1] + 1
        starts[layer] = length + kept[layer] * width
        length = starts[layer] + _padded(steps, ROWS) * width
    tape, remembered = np.empty(length, np.float32), 0
    outputs: list[Floats32] = []
    for layer in range(len(layers)):
        width, period = _padded(layers[layer, 0], LANES), layers[layer, 1]
        steps = (taken + len(frames)) // period - taken // period
        start, old = starts[layer], kept[layer] * width
        new = tape[start : start + steps * width]
        for at in range(0, old, LANES):
            copy_lanes(memory, remembered + at, tape, start - old + at)
        if layer == 0:
            new[:] = 0
            for step, column in np.ndindex(frames.shape):
                new[step * width + column] = frames[step, column]
        else:
            inputs, size = _inputs(network, layer, tape, starts, taken, steps)
            for at in range(0, width, LANES):
                biases = layers[layer, 4] + at
                block = layers[layer, 4] + layers[layer, 0] + at * size
                for step in range(0, steps, ROWS):
                    row, sums = step * (size + LANES), start + step * width + at
                    weigh(inputs, size, weights, tape, width, (row, block, biases, sums))
            _activate(new, layers[layer, 2], tape[starts[layer - 1] :])
        for at in range(0, old, LANES):
            copy_lanes(tape, start - old + len(new) + at, memory, remembered + at)
        remembered += old
        outputs.append(new.reshape(steps, width))
    return outputs


@kernel
def _padded(count: int, multiple: int) -> int:
    return count + -count % multiple


@kernel
def _rows_kept(taps: Ints, layers: int) -> Ints:
    kept = np.zeros(layers, np.int64)
    for tap in range(len(taps)):
        kept[taps[tap, 0]] = max(kept[taps[tap, 0]], taps[tap, 1] + 1)
    return kept


@kernel
def _inputs(
    network: CausalNetwork, layer: int, tape: Floats32, starts: Ints, taken: int, steps: int
) -> tuple[Floats32, int]:
    """A flat row for each step with what its taps read, and how many numbers that is."""
    layers, taps, _ = network
    first_tap, last_tap, period = layers[layer - 1, 3], layers[layer, 3], layers[layer, 1]
    size = 0
    for tap in range(first_tap, last_tap):
        size += layers[taps[tap, 0], 0]
    size = _padded(size, CHAINS)
    apart = size + LANES  # Whole vectors are copied, and may reach beyond a row.
    inputs, filled = np.zeros(_padded(steps, ROWS) * apart, np.float32), 0
    for tap in range(first_tap, last_tap):
        source, back = taps[tap, 0], taps[tap, 1]
        width, its_period = _padded(layers[source, 0], LANES), layers[source, 1]
        rows, ahead, frame = (
            period // its_period,
            period % its_period,
            taken - taken % period + period,
        )
        row, phase = frame // its_period - taken // its_period - 1 - back, frame % its_period
        for step in range(steps):
            start, to = starts[source] + row * width, step * apart + filled
            for at in range(0, width, LANES):
                copy_lanes(tape, start + at, inputs, to + at)
            row, phase = row + rows, phase + ahead
            if phase >= its_period:
                row, phase = row + 1, phase - its_period
        filled += layers[source, 0]
    return inputs, size


@kernel
def _activate(sums: Floats32, activation: int, previous: Floats32) -> None:
    zero, one = np.float32(0), np.float32(1)
    if activation == RELU:
        for at in range(len(sums)):
            sums[at] = max(sums[at], zero)
    elif activation == COMPRESSED:
        for at in range(len(sums)):
            sums[at] = np.sqrt(max(sums[at], zero) + one) - one
    elif activation == RESIDUAL:
        for at in range(len(sums)):
            sums[at] = max(sums[at], zero) + previous[at]
