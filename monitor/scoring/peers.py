"""Other Python QRS detectors, each run as its own manual says: on the whole first lead at once."""

import warnings
from typing import Any

import numpy as np

from monitor.events import Beat
from monitor.pipeline.runs import Run
from monitor.signal.arrays import Floats
from replay.errors import InputError
from replay.sources import open_source


def _xqrs(lead: Floats, fs: float) -> Any:
    from wfdb.processing import xqrs_detect

    return xqrs_detect(lead, fs, verbose=False)


def _sleepecg(lead: Floats, fs: float) -> Any:
    from sleepecg import detect_heartbeats

    return detect_heartbeats(lead, fs)


def _neurokit2(lead: Floats, fs: float) -> Any:
    from neurokit2 import ecg_clean, ecg_findpeaks

    return ecg_findpeaks(ecg_clean(lead, fs), fs)["ECG_R_Peaks"]


_DETECTORS = {"xqrs": _xqrs, "sleepecg": _sleepecg, "neurokit2": _neurokit2}


def run_peer(name: str, detector: str) -> Run:
    """The beats that `xqrs`, `sleepecg` or `neurokit2` finds in a record."""
    source = open_source(name)
    fs = source.info.fs
    lead = np.concatenate([block[:, 0] for block in source.blocks()], dtype=np.float64)
    try:
        with warnings.catch_warnings(action="ignore"):
            samples = _DETECTORS[detector](np.nan_to_num(lead), fs)  # None of them accepts gaps.
    except ImportError as error:
        raise InputError(f"--detector {detector} needs `pip install {detector}`") from error
    except (ValueError, IndexError) as error:
        raise InputError(f"{name}: {detector} failed: {error}") from error
    return Run.of(name, (Beat(sample / fs) for sample in samples.tolist()), 0.0, len(lead) / fs)
