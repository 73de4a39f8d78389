"""A matrix product that keeps its sums in vector registers.

Plain loops do not get there in numba: it sums each output across a register, which takes as long
as the products do in so narrow a matrix.
"""

from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba.core import cgutils, types
from numba.extending import intrinsic, overload

from monitor.signal.arrays import Floats32

LANES = 16
"""The outputs of one call."""
CHAINS = 4
"""Sums that run side by side, so that none waits for the one before."""


def weigh(
    weights: Floats32, first: int, inputs: Floats32, size: int, sums: Floats32, at: int
) -> None:
    """Set `LANES` sums from `at` on, by a row of weights for each input, from `first` on.

    `size` inputs count, a multiple of `CHAINS`. A kernel checks no bounds here.
    """
    matrix = weights[first : first + size * LANES].reshape(size, LANES)
    sums[at : at + LANES] = inputs[:size] @ matrix


@intrinsic  # type: ignore[untyped-decorator]
def _weigh(_: Any, weights: Any, first: Any, inputs: Any, size: Any, sums: Any, at: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        weights, inputs, sums = (
            context.make_array(signature.args[n])(context, builder, arguments[n]).data
            for n in (0, 2, 4)
        )
        first, size, at = arguments[1::2]
        vector, number = ir.VectorType(ir.FloatType(), LANES), size.type
        everywhere = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)

        def vector_at(array: Any, index: Any) -> Any:
            return builder.bitcast(builder.gep(array, [index]), vector.as_pointer())

        chains = [cgutils.alloca_once_value(builder, vector(None)) for _ in range(CHAINS)]
        with cgutils.for_range_slice(builder, number(0), size, number(CHAINS)) as (start, _):
            for offset, chain in enumerate(chains):
                row = builder.add(start, number(offset))
                value = builder.load(builder.gep(inputs, [row]))
                value = builder.insert_element(vector(None), value, ir.IntType(32)(0))
                factors = vector_at(weights, builder.add(first, builder.mul(row, number(LANES))))
                product = builder.fmul(
                    builder.shuffle_vector(value, value, everywhere),
                    builder.load(factors, align=4),
                    flags=["contract"],
                )
                builder.store(builder.fadd(builder.load(chain), product, flags=["contract"]), chain)
        total = builder.load(chains[0])
        for chain in chains[1:]:
            total = builder.fadd(total, builder.load(chain))
        builder.store(total, vector_at(sums, at), align=4)

    return types.void(weights, types.intp, inputs, types.intp, sums, types.intp), build


@overload(weigh, strict=False)  # type: ignore[untyped-decorator]
def _weigh_in_a_kernel(*_: Any) -> Any:
    return lambda weights, first, inputs, size, sums, at: _weigh(
        weights, first, inputs, size, sums, at
    )
