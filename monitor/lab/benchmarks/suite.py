"""The parts of `ecgmon bench`. Each gives rows of a measure, its value and its target."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from monitor.config.profile import load_config
from monitor.lab.benchmarks import offline, slow_windows
from monitor.lab.benchmarks.dashboard import dashboard_load
from monitor.lab.benchmarks.ward import WardLoad, long_run, ward_load
from monitor.pipeline.lane import FAST, SLOW
from monitor.pipeline.warm_up import warm_up_fast, warm_up_slow
from monitor.station.producer_server import buffer_bytes
from replay.physionet.catalog import record_names
from replay.sources import open_source

Row = tuple[str, str, str]

_TARGET_BEDS = 200
_FEW_BEDS = 10
_MORE_BEDS = 1.4


@dataclass(frozen=True, slots=True)
class Bench:
    """The benchmarks, for one profile."""

    profile: str
    seconds: float
    """The length of each run in real time."""

    def run(self, part: str) -> Iterator[Row]:
        """Run the part of this name, with numba's cache filled beforehand."""
        warm_up_fast(FAST, load_config(self.profile))
        warm_up_slow(SLOW, load_config(self.profile))
        measure: Callable[[], Iterator[Row]] = getattr(self, f"_{part}")
        return measure()

    def _analyze(self) -> Iterator[Row]:
        names = record_names("mitdb")
        ours, theirs = (
            offline.analyze_speed(names, self.profile),
            offline.neurokit_speed(names[::12]),
        )
        yield f"analyze, {len(names)} records, one core", f"{ours:.0f} × real time", ""
        yield "NeuroKit2's ecg_process, one lead", f"{theirs:.0f} × real time", ""
        yield "analyze against NeuroKit2", f"{ours / theirs:.1f} ×", "≥ 10"

    def _windows(self) -> Iterator[Row]:
        config = load_config(self.profile)
        for name, us in offline.analyzer_costs_us(record_names("mitdb")[::6], config).items():
            yield f"{name}, a second of two leads", f"{us:.0f} µs", ""
        window_us = offline.ventricular_window_us(record_names("vfdb")[::3], config)
        yield "an 8 s window of VT or VF, two leads", f"{window_us:.0f} µs", "≤ 300"
        yield "sifting against EMD-signal", f"{slow_windows.emd_speedup(config):.0f} ×", "≥ 20"
        window_ms = slow_windows.heart_failure_window_ms(config)
        yield "a window of 600 NN intervals", f"{window_ms:.1f} ms", "< 5"

    def _ward(self) -> Iterator[Row]:
        few, full = (self._load("vfdb", beds) for beds in (_FEW_BEDS, _TARGET_BEDS))
        yield f"{full.beds} beds, 2 leads at 250 Hz", _outcome(full), "held"
        yield (
            f"sample to viewer, {len(full.latencies_ms)} alert events",
            _latency(full),
            "p99 ≤ 250",
        )
        yield "cores that the host took meanwhile", f"{full.stolen_cores:.2f}", ""
        each_mb = (full.memory_mb - few.memory_mb) / (full.beds - few.beds)
        yield "memory of each further bed", f"{each_mb:.2f} MB", "≤ 3"
        yield f"memory with {few.beds} beds", f"{few.memory_mb:.0f} MB", ""

    def _capacity(self) -> Iterator[Row]:
        wards = (("2 leads at 250 Hz", "vfdb", 280), ("12 leads at 500 Hz", "ludb", 100))
        for title, database, beds in wards:
            for load in self._steps(database, beds):
                value = f"{_outcome(load)}, {_latency(load)}" if load.held else _outcome(load)
                yield f"{load.beds} beds, {title}", value, ""

    def _memory(self) -> Iterator[Row]:
        (early_s, early_mb), (late_s, late_mb) = long_run("mitdb/208", (2.4, 24), self.profile)
        yield "memory after 2.4 h and 24 h", f"{early_mb:.0f} and {late_mb:.0f} MB", "flat"
        yield "time for 24 h against 2.4 h", f"{late_s / early_s:.1f} ×", "10"

    def _dashboard(self) -> Iterator[Row]:
        names: Sequence[str] = record_names("mitdb")[:16]
        load = dashboard_load(names)
        yield f"dashboard, {len(names)} beds", f"{load.frames_per_s:.0f} frames/s", "≥ 20"
        yield "its share of a core", f"{100 * load.core_share:.0f} %", "< 30"
        first_trace_s = dashboard_load(names[:1], seconds=1).first_trace_s
        yield "command to first trace, one bed", f"{first_trace_s:.1f} s", "< 3"

    def _load(self, database: str, beds: int) -> WardLoad:
        return ward_load(record_names(database), beds, self.seconds, self.profile)

    def _steps(self, database: str, beds: int) -> Iterator[WardLoad]:
        """Up from `beds` until a ward is not held or the profile's limit, or down until one is."""
        limits = load_config(self.profile).station
        bed_bytes = buffer_bytes(open_source(record_names(database)[0]).info)
        fitting = math.floor(limits.max_buffer_mb * 1e6 / bed_bytes)
        most = min(limits.max_beds, fitting) - 1  # One warms the station up.
        outcomes: set[bool] = set()
        while beds >= 1 and len(outcomes) < 2:
            load = self._load(database, min(beds, most))
            yield load
            if load.held and load.beds == most:
                return
            outcomes.add(load.held)
            beds = round(load.beds * _MORE_BEDS if load.held else load.beds / _MORE_BEDS)


def _outcome(load: WardLoad) -> str:
    return f"{'nothing lost' if load.held else 'not held'}, {load.cores:.2f} cores"


def _latency(load: WardLoad) -> str:
    if not load.latencies_ms:
        return "no alert"
    median, p99 = np.percentile(load.latencies_ms, (50, 99))
    return f"median {median:.0f} ms, p99 {p99:.0f} ms"
