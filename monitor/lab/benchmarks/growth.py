"""The time and memory of each command as a recording grows from one day to ten."""

import contextlib
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import psutil

from monitor.lab.benchmarks.review import serving
from replay.errors import InputError
from replay.sources import open_source

_BED = "long"


def growth_rows(name: str, hours: Sequence[float] = (24, 240)) -> Iterator[tuple[str, str]]:
    """Repeat a record for so many hours, analyze it, and open its journal in each way."""
    by_length = [dict(_measure(name, 3600 * each)) for each in hours]
    yield "hours", "; ".join(f"{each:g}" for each in hours)
    for measure in by_length[0]:
        yield measure, "; ".join(each[measure] for each in by_length)


def _measure(name: str, seconds: float) -> Iterator[tuple[str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        record, journal, out = (str(Path(folder, each)) for each in (_BED, "journal.db", "out"))
        _write_record(name, seconds, Path(record))
        yield "analyze into a journal", _cost("analyze", record, "--journal", journal)
        yield "the journal", f"{Path(journal).stat().st_size / 1e6:.0f} MB"
        stretch = ("--from", str(seconds / 2), "--to", str(min(seconds / 2 + 600, seconds)))
        yield "log, all alerts", _cost("log", journal)
        yield "export, 10 minutes", _cost("export", journal, "--bed", _BED, *stretch, "-o", out)
        yield "report", _cost("report", journal, "--out", f"{out}.html")
        yield from _review_rows(journal)


def _write_record(name: str, seconds: float, path: Path) -> None:
    source = open_source(name)
    uv = np.rint(1000 * np.concatenate(list(source.blocks()))).astype("<i2")
    leads, rows = source.info.leads, round(seconds * source.info.fs)
    with path.with_suffix(".dat").open("wb") as file:
        for first in range(0, rows, len(uv)):
            file.write(uv[: rows - first].tobytes())
    lines = [f"{path.name} {len(leads)} {source.info.fs:g} {rows}"]
    lines += [f"{path.name}.dat 16 1000/mV 16 0 0 0 0 {lead}" for lead in leads]
    path.with_suffix(".hea").write_text("\n".join(lines) + "\n")


def _cost(*arguments: str) -> str:
    """The time of a command, and the most memory that it was seen to hold."""
    started, most = time.perf_counter(), 0
    command = [sys.executable, "-m", "monitor", *arguments]
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                most = max(most, process.memory_info().rss)
            time.sleep(0.02)
    if process.returncode:
        raise InputError(f"the benchmark's {arguments[0]} ended with {process.returncode}")
    return f"{time.perf_counter() - started:.1f} s, {most / 1e6:.0f} MB"


def _review_rows(journal: str) -> Iterator[tuple[str, str]]:
    """From the command to the answers that the page needs, without a browser."""
    bed, started = f"run=1&bed={_BED}", time.perf_counter()
    requests = {
        "alerts and first trace": ("journal", f"stretch?{bed}&start_s=0&end_s=10"),
        "overview": (f"overview?{bed}",),
    }
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with serving(journal) as address:
        root = address.replace("?token=", "")
        for what, paths in requests.items():
            for path in paths:
                with direct.open(f"{root}/api/{path}") as response:
                    response.read()
            yield f"review, {what}", f"{time.perf_counter() - started:.1f} s"
