"""The dashboard's frame rate and CPU share, measured from the terminal's side."""

import contextlib
import os
import select
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import psutil

from replay.errors import InputError

_WARD = ("sim:sinus", "sim:af", "sim:ectopy", "sim:vt") * 4
_SIZE = 48, 160
_SETTLE_S = 12.0
_PATIENCE_S = 600.0
# A terminal that supports synchronized output is told where each frame begins.
_ASKS_FOR_SYNC, _HAS_SYNC, _FRAME = b"\x1b[?2026$p", b"\x1b[?2026;2$y", b"\x1b[?2026h"
_BRAILLE = (b"\xe2\xa0", b"\xe2\xa1", b"\xe2\xa2", b"\xe2\xa3")


class DashboardLoad(NamedTuple):
    """Of the ward view in a terminal of 160 x 48."""

    frames_per_s: float
    """Counting only frames that draw a trace."""
    core_share: float
    """Of the dashboard's process, from 0 to 1."""
    first_trace_s: float
    """From the command's start."""


def dashboard_load(inputs: Sequence[str] = _WARD, seconds: float = 20.0) -> DashboardLoad:
    """Replay the inputs, by default 16 simulated beds, and watch. numba must have compiled."""
    started = time.monotonic()
    with _replaying(inputs) as (station, terminal):
        if not any(_draws_trace(frame) for frame in _frames(terminal, _PATIENCE_S)):
            raise RuntimeError("the dashboard drew no trace")
        first_trace_s = time.monotonic() - started
        for _ in _frames(terminal, _SETTLE_S):
            pass
        dashboard = next(child for child in station.children() if "dashboard" in child.cmdline())
        cpu_s = sum(dashboard.cpu_times()[:2])
        frames = sum(map(_draws_trace, _frames(terminal, seconds)))
        cpu_s = sum(dashboard.cpu_times()[:2]) - cpu_s
    return DashboardLoad(frames / seconds, cpu_s / seconds, first_trace_s)


@contextlib.contextmanager
def _replaying(inputs: Sequence[str]) -> Iterator[tuple[psutil.Process, int]]:
    terminal, its_end = _pseudo_terminal()
    environment = os.environ | {
        "TERM": "xterm-256color",
        "COLORTERM": "truecolor",
        "COLUMNS": "",
        "LINES": "",
    }
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "monitor", "replay", *inputs, "--loop"]
        command += ["--journal", f"{folder}/journal.db"]
        station = subprocess.Popen(
            command, stdin=its_end, stdout=its_end, stderr=its_end, env=environment
        )
        os.close(its_end)
        try:
            yield psutil.Process(station.pid), terminal
        finally:
            station.terminate()
            for _ in _frames(terminal, _PATIENCE_S):  # Unread output would hold up the exit.
                pass
            station.wait()
            os.close(terminal)


def _pseudo_terminal() -> tuple[int, int]:
    if sys.platform == "win32":
        raise InputError("the dashboard's benchmark needs a POSIX pseudo-terminal")
    else:  # noqa: RET506
        import termios

        terminal, its_end = os.openpty()
        termios.tcsetwinsize(its_end, _SIZE)
        return terminal, its_end


def _frames(terminal: int, seconds: float) -> Iterator[bytes]:
    """What is written within some time, or until the terminal is closed."""
    deadline, rest = time.monotonic() + seconds, b""
    while (left_s := deadline - time.monotonic()) > 0:
        if not select.select([terminal], [], [], left_s)[0]:
            return
        try:
            written = os.read(terminal, 1 << 16)
        except OSError:
            return
        if not written:
            return
        if _ASKS_FOR_SYNC in written:
            os.write(terminal, _HAS_SYNC)
        *frames, rest = (rest + written).split(_FRAME)
        yield from frames


def _draws_trace(frame: bytes) -> bool:
    return any(start in frame for start in _BRAILLE)
