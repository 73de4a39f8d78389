"""The speed of the analysis in one process."""

import statistics
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from monitor.analyzers.tick import Tick
from monitor.config.profile import Config
from monitor.events import Condition, Kind
from monitor.pipeline.lane import FAST, SLOW
from monitor.pipeline.ticker import sample_ticks
from replay.errors import InputError
from replay.sources import open_source


def analyze_speed(names: Sequence[str], profile: str) -> float:
    """Times real time of the `analyze` command in one process, start-up included."""
    signal_s = sum(open_source(name).duration_s or 0 for name in names)
    options = ("--jobs", "1", "--format", "jsonl", "--config", profile)
    started = time.perf_counter()
    command = [sys.executable, "-m", "monitor", "analyze", *names, *options]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    return signal_s / (time.perf_counter() - started)


def neurokit_speed(names: Sequence[str]) -> float:
    """Times real time of NeuroKit2's `ecg_process` on the first lead, without import or reading."""
    try:
        import neurokit2
    except ImportError as error:
        raise InputError("this benchmark needs NeuroKit2: pip install neurokit2") from error
    signal_s = spent_s = 0.0
    for name in names:
        source = open_source(name)
        lead = np.concatenate(list(source.blocks()))[:, 0].astype(np.float64)
        started = time.perf_counter()
        with warnings.catch_warnings(action="ignore"):
            neurokit2.ecg_process(lead, sampling_rate=round(source.info.fs))
        spent_s += time.perf_counter() - started
        signal_s += len(lead) / source.info.fs
    return signal_s / spent_s


def analyzer_costs_us(names: Sequence[str], config: Config) -> dict[str, float]:
    """Each analyzer's mean time for a second of signal."""
    costs = [costs_us for _, costs_us in _timed_ticks(names, config)]
    return {name: statistics.fmean(each[name] for each in costs) for name in costs[0]}


def ventricular_window_us(names: Sequence[str], config: Config) -> float:
    """The 8 s analyzer's mean time during VT and VF, when it skips no window."""
    return statistics.fmean(
        costs_us["ventricular"]
        for tick, costs_us in _timed_ticks(names, config)
        if tick.conditions & {Kind.VT, Kind.VF}
    )


def _timed_ticks(names: Sequence[str], config: Config) -> Iterator[tuple[Tick, dict[str, float]]]:
    for name in names:
        source = open_source(name)
        analyzers = [analyzer(source.info, config) for analyzer in (*FAST, *SLOW)]
        for tick in sample_ticks(source.info, source.blocks()):
            costs_us = {}
            for analyzer in analyzers:
                started = time.perf_counter_ns()
                results = list(analyzer.step(tick))
                costs_us[analyzer.name] = (time.perf_counter_ns() - started) / 1000
                tick.conditions.update(each.kind for each in results if isinstance(each, Condition))
            yield tick, costs_us
