"""Settings for a process that is ecgmon's own. A program that imports ecgmon keeps its own."""

import atexit
import gc
import os

_COLLECT_AFTER = 5000, 1, 100
"""Python's own limits walk all that was imported again and again, and larger steps stall a ward."""


def tune_process() -> None:
    """Best called before the heavy imports. Children inherit the variables."""
    # The matrices here are small: a pool of BLAS threads costs start-up time and gains nothing.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # It looks in every installed package.
    gc.set_threshold(*_COLLECT_AFTER)
    atexit.register(gc.freeze)  # The last collections would free only what the system does anyway.
