"""Starts and stops the station's child processes. None outlives its parent."""

import contextlib
import ctypes
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable
from pathlib import Path
from subprocess import DEVNULL
from typing import IO, Any, Literal

import psutil

from monitor.tuning import tune_process
from replay.errors import log_to_stderr
from replay.producer.portability import is_portable_mode

Process = subprocess.Popen[bytes]
Terminal = Literal["none", "reads", "owns"]
"""What a child has to do with the user's terminal."""

_PR_SET_PDEATHSIG = 1
_GRACE_S = 3.0
_KILLED_ON_WINDOWS = signal.SIGTERM
"""The exit code of a process that `os.kill` or psutil has ended there."""


class Launcher:
    """Runs modules as processes, and hands each its task in a private folder."""

    def __init__(self, folder: Path, stderr: IO[bytes] | None) -> None:
        self.folder = folder
        self._stderr = stderr

    def start(
        self,
        module: str,
        title: str,
        task: dict[str, Any],
        terminal: Terminal = "none",
        **options: Any,
    ) -> Process:
        """`title` tells the process from its siblings in `ps`; `options` go to `Popen`."""
        with tempfile.NamedTemporaryFile("w", dir=self.folder, delete=False) as file:
            json.dump({**task, "parent": os.getpid()}, file)
        defaults = {"stdin": DEVNULL, "stderr": self._stderr, **_apart_from_ctrl_c(terminal)}
        # -P: a user's own monitor.py in the working folder must not be imported.
        command = [sys.executable, "-P", "-m", module, title, file.name]
        return subprocess.Popen(command, **(defaults | options))


def _apart_from_ctrl_c(terminal: Terminal) -> dict[str, Any]:
    """A child leaves Ctrl-C to the parent, which stops all in order."""
    options: dict[str, Any] = {}
    if sys.platform == "win32" and terminal != "owns":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    elif not is_portable_mode() and terminal != "owns":
        # In a session of its own, it is not stopped for reading samples from the terminal.
        options = {"start_new_session": True} if terminal == "reads" else {"process_group": 0}
    return options


def stop(processes: Iterable[Process]) -> None:
    """Ask, wait, then kill."""
    asked = list(processes)
    for process in asked:
        process.terminate()
    deadline = time.monotonic() + _GRACE_S
    for process in asked:
        try:
            process.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def was_killed(process: Process) -> bool:
    """Whether it has ended at somebody's wish, and not by a fault of its own."""
    if sys.platform == "win32":
        wishes = [int(_KILLED_ON_WINDOWS)]
    else:
        wishes = [-signal.SIGTERM, -signal.SIGKILL, -signal.SIGHUP]
    return process.poll() in wishes


def lower_priority() -> None:
    """Let other processes go first when the cores are full."""
    if sys.platform == "win32":
        priority = psutil.BELOW_NORMAL_PRIORITY_CLASS
    else:
        priority = psutil.Process().nice() + 5
    psutil.Process().nice(priority)


def take_task(if_orphaned: signal.Signals | None = None) -> dict[str, Any]:
    """In a child: read the task, and end when the parent is gone, at once or by this signal."""
    tune_process()
    log_to_stderr()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    path = Path(sys.argv[-1])
    task: dict[str, Any] = json.loads(path.read_text())
    path.unlink()
    threading.Thread(target=_follow, args=(task["parent"], if_orphaned), daemon=True).start()
    if sys.platform == "linux" and not is_portable_mode():
        # This works even for a child that hangs or is stopped.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, if_orphaned or signal.SIGKILL)
    return task


def _follow(parent_id: int, if_orphaned: signal.Signals | None) -> None:
    with contextlib.suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_id)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    if if_orphaned is None:
        os._exit(1)
    os.kill(os.getpid(), if_orphaned)
