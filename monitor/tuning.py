"""Settings for a process that is ecgmon's own. A program that imports ecgmon keeps its own."""

import atexit
import gc
import os

_NEW_OBJECTS = 50_000
"""Python's 700 make the collector walk all that was imported, or all beds, again and again."""


def tune_process() -> None:
    """Best called before the heavy imports. Children inherit the variables."""
    # The matrices here are small: a pool of BLAS threads costs start-up time and gains nothing.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # It looks in every installed package.
    gc.set_threshold(_NEW_OBJECTS)
    atexit.register(gc.freeze)  # The last collections would free only what the system does anyway.
