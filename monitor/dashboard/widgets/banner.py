"""The alarm banner: the gravest announced alarm of the whole station, above every view."""

import functools
import math

from monitor.alarms.board import Alarm
from monitor.dashboard.drawing.canvas import Canvas, cells_of, shorten
from monitor.dashboard.drawing.ink import Ink
from monitor.dashboard.readings import alarm_ink, alarm_words
from monitor.dashboard.widgets.panel import Panel

_NAME_WIDTH = 16
_COUNT_WIDTH = 5


class Banner(Panel):
    """Lesser alarms follow on the right, as far as they fit."""

    def paint(self, canvas: Canvas) -> None:
        viewer = self.state.viewer
        self.buttons.append((self.size.region, functools.partial(self.app.simulate_key, "j")))
        if viewer.pause_left_s:
            minutes, seconds = divmod(math.ceil(viewer.pause_left_s), 60)
            canvas = _chip(canvas, f"ALARMS PAUSED {minutes}:{seconds:02d}", Ink.NOTICE)
        if announced := self.state.announced:
            self._paint_alarms(canvas, *announced)
        elif viewer.alarms:
            words = ", ".join(map(self._words, viewer.alarms[: canvas.width // _COUNT_WIDTH]))
            canvas.text(1, canvas.height // 2, f"Again, and no worse: {words}", Ink.MUTED)
        elif viewer.connected and not viewer.stale_s and not viewer.notice:
            canvas.text(1, canvas.height // 2, "No alarms", Ink.MUTED)

    def _paint_alarms(self, canvas: Canvas, gravest: Alarm, *others: Alarm) -> None:
        words, ink = self._words(gravest), alarm_ink(self.state, gravest)
        # What nobody has seen yet must not be crowded out by what somebody has.
        waiting = sorted(others, key=lambda alarm: (alarm.acknowledged, not alarm.active))
        room = canvas.width - max(len(cells_of(words)) + 3, canvas.width // 3) - _COUNT_WIDTH
        chips = []
        for alarm in waiting:
            room -= len(cells_of(self._words(alarm))) + 3
            if room >= 0:
                chips.append(alarm)
        if len(chips) < len(others):
            canvas = _chip(canvas, f"+{len(others) - len(chips)}", Ink.BAR_STRONG)
        for alarm in reversed(chips):
            canvas = _chip(canvas, self._words(alarm), alarm_ink(self.state, alarm))

        canvas.fill(ink)
        middle = canvas.height // 2
        x = canvas.text(1, middle, words, ink)
        if canvas.width - x > _NAME_WIDTH:
            summary = str(gravest.alert.evidence.get("summary", ""))
            canvas.part(x + 3, middle, canvas.width - x - 4).text(0, 0, summary, ink)

    def _words(self, alarm: Alarm) -> str:
        if [alarm.alert.bed] == list(self.state.viewer.beds):
            return alarm_words(alarm)
        return f"{alarm_words(alarm)} · {shorten(alarm.alert.bed, _NAME_WIDTH)}"


def _chip(canvas: Canvas, text: str, ink: Ink) -> Canvas:
    """Draw a box at the right edge. Gives what is left of the canvas."""
    x = canvas.width - len(cells_of(text)) - 2
    chip = canvas.part(x, 0)
    chip.fill(ink)
    chip.text(1, chip.height // 2, text, ink)
    return canvas.part(0, 0, x - 1)
