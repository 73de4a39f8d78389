"""The dashboard on a real station: by the pilot, and as a process in a terminal."""

import contextlib
import os
import select
import signal
import subprocess
import sys
import termios
import time

import pytest

from tests.dashboard.stage import opened
from tests.station.ward import PATIENCE_S, Ward, alive, until

ENTERS_SCREEN, LEAVES_SCREEN, SHOWS_CURSOR = b"\x1b[?1049h", b"\x1b[?1049l", b"\x1b[?25h"


@pytest.fixture(scope="module")
def ward(tmp_path_factory, compiled):
    with Ward(tmp_path_factory.mktemp("ward")) as made:
        made.running = made.station()
        made.send("sim:sinus", "one", "--loop")
        yield made


async def sees(user, words):
    deadline = time.monotonic() + PATIENCE_S
    while words not in user.text():
        assert time.monotonic() < deadline, user.text()
        await user.pilot.pause(0.1)


class Terminal(contextlib.ExitStack):
    """A pseudo-terminal with a command in it."""

    def __init__(self, ward, *arguments):
        super().__init__()
        self.ours, self._theirs = os.openpty()
        for end in (self.ours, self._theirs):
            self.callback(os.close, end)
        termios.tcsetwinsize(self._theirs, (24, 80))
        self.modes_before, self.output = self.modes(), b""
        ends = dict.fromkeys(("stdin", "stdout", "stderr"), self._theirs)
        self.process = ward.start(*arguments, env=os.environ | {"TERM": "xterm-256color"}, **ends)

    def modes(self):
        return termios.tcgetattr(self._theirs)

    def read(self):
        while select.select([self.ours], [], [], 0)[0]:
            self.output += os.read(self.ours, 1 << 16)
        return self.output

    def assert_ends_and_is_restored(self):
        until(lambda: self.read() and self.process.poll() is not None)
        last_words = self.read().rpartition(LEAVES_SCREEN)[2]
        assert self.process.returncode == 0
        assert self.modes() == self.modes_before
        assert SHOWS_CURSOR in last_words
        assert ENTERS_SCREEN not in last_words
        assert b"Traceback" not in self.output


@pytest.mark.slow
async def test_an_instructor_causes_an_alarm_which_is_acknowledged_reviewed_and_marked(
    ward, ecgmon
):
    viewer = ward.viewer()
    async with opened(viewer) as user:
        await sees(user, "Seek")
        await user.pilot.press(*["greater_than_sign"] * 3)
        await sees(user, "0:01:3")
        for key, words in {"3": "Median beats", "4": "Vent Fib", "5": "IMF 1", "7": "PVC"}.items():
            await user.pilot.press(key)
            await sees(user, words)

        await user.pilot.press("1", "h", "home")
        await sees(user, "STORED ECG to 0:00:")
        await sees(user, "└0:00:02")
        await user.pilot.press("escape", "c", "down", "right")
        await sees(user, "45 /min")

        viewer.control("one", "rhythm", "asystole")
        await user.pilot.press("1", "plus", "plus")
        await sees(user, "*** ASYSTOLE")
        for keys, words in [
            ("e", "Reference: asystole · ours: Asystole"),
            ("a", "*** ASYSTOLE ✓"),
            ("p", "ALARMS PAUSED 1:5"),
            (("minus", "minus", "8", "i", "enter"), "▲alarm"),
            ("t", "Marked true"),
        ]:
            await user.pilot.press(*keys)
            await sees(user, words)
    logged = ecgmon("log", ward.journal, "--kind", "asystole").stdout.splitlines()
    assert "asystole acknowledged" in logged[-1]
    assert all(line.endswith("[marked true]") for line in logged)


@pytest.mark.parametrize("how", [b"q", b"\x03", signal.SIGTERM, signal.SIGHUP])
def test_watch_leaves_the_terminal_as_it_was_and_the_station_running(ward, how):
    with Terminal(ward, "watch", "--address", ward.address) as terminal:
        until(lambda: b"HR /min" in terminal.read())
        assert terminal.modes() != terminal.modes_before
        assert not terminal.process.children()
        if isinstance(how, bytes):
            os.write(terminal.ours, how)
        else:
            terminal.process.send_signal(how)
        terminal.assert_ends_and_is_restored()
    assert ward.running.poll() is None


def test_quitting_the_demo_ends_every_process(ward):
    with Terminal(ward, "demo", "--journal", ward.folder / "demo.db") as terminal:
        until(lambda: b"1mV" in terminal.read())
        children = terminal.process.children()
        os.write(terminal.ours, b"q")
        terminal.assert_ends_and_is_restored()
    assert children
    assert not alive(children)


def test_the_dashboard_loads_no_heavy_library():
    code = "import sys, monitor.cli.watch, monitor.dashboard.app; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "textual" in loaded.split()
    assert not {"numba", "scipy", "pandas", "matplotlib"} & set(loaded.split())
