"""A matrix product that keeps its sums in vector registers.

Plain loops do not get there in numba: it sums each output across a register, which takes as long
as the products do in so narrow a matrix. A kernel checks no bounds in these functions.
"""

import functools
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba.core import cgutils, types
from numba.extending import intrinsic, overload

from monitor.signal.arrays import Floats32

LANES = 16
"""The numbers in a vector."""
ROWS = 5
"""The rows that share each weight while it is in a register."""
CHAINS = 4
"""Each sum is made of so many parts, so that none waits long for the one before."""

Starts = tuple[int, int, int, int]
"""Of the inputs, the weights, the biases among them, and the sums. Slices would cost more."""

_VECTOR = ir.VectorType(ir.FloatType(), LANES)


def copy_lanes(source: Floats32, start: int, target: Floats32, at: int) -> None:
    """Copy `LANES` numbers between flat arrays."""
    target[at : at + LANES] = source[start : start + LANES]


def weigh(
    inputs: Floats32, size: int, weights: Floats32, sums: Floats32, width: int, at: Starts
) -> None:
    """Set `LANES` sums in each of `ROWS` rows. All arrays are flat.

    A row of `inputs` has `size` numbers, a multiple of `CHAINS`, then `LANES` that are not read.
    One of `sums` has `width`. There are `LANES` weights for each input.
    """
    first_input, first_weight, first_bias, first_sum = at
    rows = inputs[first_input:][: ROWS * (size + LANES)].reshape(ROWS, -1)[:, :size]
    products = rows @ weights[first_weight:][: size * LANES].reshape(size, LANES)
    for row in range(ROWS):
        sums[first_sum + row * width :][:LANES] = products[row] + weights[first_bias:][:LANES]


def _data(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments, with a pointer for each array."""
    return [
        context.make_array(kind)(context, builder, value).data
        if isinstance(kind, types.Array)
        else value
        for kind, value in zip(signature.args, arguments, strict=True)
    ]


def _vector_at(builder: Any, array: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(array, [index]), _VECTOR.as_pointer())


@intrinsic  # type: ignore[untyped-decorator]
def _copy_lanes(_: Any, source: Any, start: Any, target: Any, at: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source, start, target, at = _data(context, builder, signature, arguments)
        vector = builder.load(_vector_at(builder, source, start), align=4)
        builder.store(vector, _vector_at(builder, target, at), align=4)

    return types.void(source, types.intp, target, types.intp), build


@intrinsic  # type: ignore[untyped-decorator]
def _weigh(_: Any, inputs: Any, size: Any, weights: Any, sums: Any, width: Any, at: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        inputs, size, weights, sums, width, at = _data(context, builder, signature, arguments)
        starts = zip(
            (inputs, weights, weights, sums), cgutils.unpack_tuple(builder, at), strict=True
        )
        inputs, weights, biases, sums = (builder.gep(array, [start]) for array, start in starts)
        number, everywhere = size.type, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
        apart = builder.add(size, number(LANES))

        def add_product(chain: Any, at: Any, factors: Any) -> None:
            value = builder.load(builder.gep(inputs, [at]))
            value = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
            values = builder.shuffle_vector(value, value, everywhere)
            product = builder.fmul(values, factors, flags=["contract"])
            builder.store(builder.fadd(builder.load(chain), product, flags=["contract"]), chain)

        # Two chains at a time: more would not fit into the registers of most processors.
        parts = [
            [cgutils.alloca_once(builder, _VECTOR) for _ in range(ROWS)] for _ in range(CHAINS)
        ]
        for first in range(0, CHAINS, 2):
            for chain in parts[first] + parts[first + 1]:
                builder.store(_VECTOR(None), chain)
            with cgutils.for_range_slice(builder, number(0), size, number(CHAINS)) as (start, _):
                for part in (first, first + 1):
                    column = builder.add(start, number(part))
                    factors = _vector_at(builder, weights, builder.mul(column, number(LANES)))
                    factors = builder.load(factors, align=4)
                    for row, chain in enumerate(parts[part]):
                        at = builder.add(column, builder.mul(apart, number(row)))
                        add_product(chain, at, factors)
        bias = builder.load(_vector_at(builder, biases, number(0)), align=4)
        for row, chains in enumerate(zip(*parts, strict=True)):
            total = functools.reduce(builder.fadd, [*map(builder.load, chains), bias])
            at = builder.mul(width, number(row))
            builder.store(total, _vector_at(builder, sums, at), align=4)

    return types.void(inputs, types.intp, weights, sums, types.intp, at), build


@overload(copy_lanes, strict=False, inline="always")  # type: ignore[untyped-decorator]
def _copy_lanes_in_a_kernel(source: Any, start: Any, target: Any, at: Any) -> Any:
    return lambda source, start, target, at: _copy_lanes(source, start, target, at)


@overload(weigh, strict=False, inline="always")  # type: ignore[untyped-decorator]
def _weigh_in_a_kernel(inputs: Any, size: Any, weights: Any, sums: Any, width: Any, at: Any) -> Any:
    return lambda inputs, size, weights, sums, width, at: _weigh(
        inputs, size, weights, sums, width, at
    )
