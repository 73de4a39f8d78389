"""Compiles numeric kernels with numba, cached wherever that is possible."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from monitor.signal.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call. Division by zero gives inf or NaN, as in numpy."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """A `kernel` whose sums may be reordered, so that its loops use SIMD. NaN keeps its meaning."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz", "arcp"})


def on_compile(notify: Callable[[bool], None]) -> None:
    """Call `notify(True)` when numba starts to compile, and `notify(False)` when it is done."""

    class Listener(event.Listener):
        depth = 0

        def on_start(self, _: object) -> None:
            self.depth += 1
            if self.depth == 1:
                notify(True)

        def on_end(self, _: object) -> None:
            self.depth -= 1
            if self.depth == 0:
                notify(False)

    event.register("numba:compile", Listener())


def _compile(function: Function, **options: Any) -> Function:
    # No kernel is passed around as a C function, and its wrapper is a tenth of the compile time.
    compiled = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if not numba.config.DISABLE_JIT:
        compiled._cache = KernelCache(compiled)
    return cast(Function, compiled)
