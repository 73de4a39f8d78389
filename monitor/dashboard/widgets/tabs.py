"""The top line: the views and their keys."""

import functools
from typing import NamedTuple

from textual.geometry import Region

from monitor.dashboard.drawing.canvas import Canvas
from monitor.dashboard.drawing.ink import Ink
from monitor.dashboard.widgets.panel import Panel


class Tab(NamedTuple):
    """The name of a view."""

    view: str
    title: str
    short_title: str


TABS = (
    Tab("bed", "Bed", "Bed"),
    Tab("ward", "Ward", "Ward"),
    Tab("st", "12-lead ST", "ST"),
    Tab("state-space", "State space", "VF"),
    Tab("imfs", "IMFs", "IMFs"),
    Tab("hrv", "HRV", "HRV"),
    Tab("trends", "Trends", "Trends"),
    Tab("review", "Alarm review", "Alarms"),
)
_TAB_OF = {"alert": "review", "disclosure": "bed", "setup": "bed"}
_ROOMY = 120


class Tabs(Panel):
    """Also says, once, what this program is not."""

    def paint(self, canvas: Canvas) -> None:
        canvas.fill(Ink.BAR)
        roomy = canvas.width >= _ROOMY
        x = canvas.text(0, 0, " ecgmon  ", Ink.BAR_STRONG) if roomy else 0
        for key, tab in enumerate(TABS, 1):
            label = f" {key} {tab.title} " if roomy else f" {key} {tab.short_title}"
            is_open = tab.view == _TAB_OF.get(self.state.view, self.state.view)
            label += " " * (is_open and not roomy)
            stop = canvas.text(x, 0, label, Ink.SELECTED if is_open else Ink.BAR)
            show = functools.partial(self.app.simulate_key, str(key))
            self.buttons.append((Region(x, 0, stop - x, 1), show))
            x = stop
        canvas.part(x, 0).right(0, " Not a medical device ", Ink.BAR)
