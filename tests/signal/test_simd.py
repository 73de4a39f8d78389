import numpy as np
import pytest

from monitor.signal.jit import kernel
from monitor.signal.simd import LANES, ROWS, copy_lanes, weigh


def use(inputs, weights, sums):
    weigh(inputs, 12, weights, sums, LANES + 3, (7, 40, 2, 5))
    copy_lanes(inputs, 3, sums, len(sums) - LANES)


def test_the_vector_instructions_do_what_the_plain_functions_say():
    inputs, weights = np.random.default_rng(0).normal(size=(2, 300)).astype(np.float32)
    plain, compiled = np.zeros((2, 150), np.float32)
    use(inputs, weights, plain)
    kernel(use)(inputs, weights, compiled)
    assert np.count_nonzero(plain) == (ROWS + 1) * LANES
    assert compiled == pytest.approx(plain, abs=1e-5)
