"""Spreads work over the cores of this machine, or over a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from typing import TypeVar

from monitor.tuning import tune_process
from replay.errors import InputError, log_to_stderr

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECT_S = 10
_KILLED = "a worker process was killed, perhaps for lack of memory"


def parallel_imap(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    label: str,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Iterator[Result]:
    """The result for each item, in order and as they come, with a progress bar on a terminal.

    The work is done by `jobs` processes, or by the workers of the Dask `scheduler`.
    """
    results = _on_cluster(work, items, scheduler) if scheduler else _on_cores(work, items, jobs)
    if not sys.stderr.isatty():
        yield from results
        return
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, redirect_stdout=False) as progress:
        yield from progress.track(results, len(items), description=label)


def _on_cores(
    work: Callable[[Item], Result], items: Sequence[Item], jobs: int | None
) -> Iterator[Result]:
    jobs = min(jobs or _default_jobs(), len(items))
    if jobs <= 1:
        yield from map(work, items)
        return
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker) as pool:
        try:
            yield from pool.map(work, items)
        except BrokenExecutor as error:
            raise InputError(_KILLED + "; try fewer --jobs") from error


def _default_jobs() -> int:
    chosen = os.environ.get("ECGMON_JOBS", "")
    if chosen.isdecimal() and int(chosen):
        return int(chosen)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends a worker without a traceback.
    tune_process()
    log_to_stderr()
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    # A parent that is killed cannot stop its pool, whose workers would wait for work for ever.
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _on_cluster(
    work: Callable[[Item], Result], items: Sequence[Item], scheduler: str
) -> Iterator[Result]:
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise InputError("--scheduler needs Dask: pip install 'ecgmon[dask]'") from error
    try:
        client = Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler at {scheduler}: {error}") from error
    with client:
        if not client.nthreads():
            logging.getLogger(__name__).warning("waiting for a worker to join %s", scheduler)
        waiting = client.map(work, items, pure=False)[::-1]
        try:
            while waiting:  # A future that is let go frees its result on the cluster.
                yield waiting.pop().result()
        except KilledWorker as error:
            raise InputError(_KILLED) from error
