"""How long a user waits for a short file, from the command to its end."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from replay.errors import import_extra
from replay.sources import SourceOptions, open_source

_NEUROKIT = """
import sys, neurokit2, pandas
neurokit2.ecg_process(pandas.read_csv(sys.argv[1])["II"], sampling_rate=360)
"""


def start_rows(runs: int) -> Iterator[tuple[str, str]]:
    """Whole processes on the first 30 s of mitdb 100 as CSV, ours and NeuroKit2's in turn."""
    import_extra("neurokit2", "dev", "neurokit2")
    samples = np.concatenate(list(open_source("mitdb/100", SourceOptions(to_s=30)).blocks()))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "short.csv")
        table = np.column_stack([np.arange(len(samples)) / 360, samples])
        np.savetxt(path, table, "%.5f", ",", header="time_s,II,V5", comments="")
        commands = ("-m", "monitor", "analyze", path), ("-c", _NEUROKIT, path)
        times_s = [[_seconds(command) for command in commands] for _ in range(2 * runs + 1)]
    ours, theirs = (statistics.median(each) for each in zip(*times_s, strict=True))
    yield "analyze of 30 s, the whole process", f"{ours:.2f} s"
    yield "NeuroKit2's ecg_process, the whole process", f"{theirs:.2f} s"
    yield "analyze against NeuroKit2", f"{ours / theirs:.2f} × as long"


def _seconds(arguments: Sequence[str | Path]) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, *arguments], capture_output=True, check=True)
    return time.perf_counter() - started
