"""Alarm review: one alert with its strip and evidence."""

import math
from typing import ClassVar

from textual.binding import Binding, BindingType

from monitor.alarms.episodes import Episode
from monitor.dashboard import readings
from monitor.dashboard.drawing.canvas import Canvas, shorten
from monitor.dashboard.drawing.ink import Ink
from monitor.dashboard.still_trace import StillTrace
from monitor.dashboard.widgets.review import Judging
from monitor.events import Alert
from monitor.journal.leads import telling_leads
from monitor.journal.strip import Strip
from monitor.journal.wording import VERDICTS, clock, duration, evidence_rows, headline

_AFTER_ALARM_S = 2.0
_WHOLE_AFTER_S = 4.5
_ASK_AGAIN_S = 1.0


class AlertView(Judging):
    """The strip runs on from lane to lane, and ends just after the alarm unless it is moved."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,enter", "app.show('review')", "Back", tooltip="Back to the list"),
        Binding("left", "pan(-2)", "Earlier", tooltip="Show an earlier part of the strip"),
        Binding("right", "pan(2)", "Later", tooltip="Show a later part of the strip"),
        Binding("l", "next_lead", "Lead", tooltip="Next lead"),
    ]

    _shift_s = 0.0
    _lead_turns = 0
    _asked_at = -math.inf

    def on_focus(self) -> None:
        self._shift_s, self._lead_turns, self._asked_at = 0.0, 0, -math.inf

    def action_pan(self, seconds: float) -> None:
        self._shift_s += seconds

    def action_next_lead(self) -> None:
        self._lead_turns += 1

    def paint(self, canvas: Canvas) -> None:
        canvas, episode = canvas.part(1, 0, canvas.width - 2), self.chosen()
        if not episode:
            canvas.message("No alerts.")
            return
        alert, viewer = episode.raised, self.state.viewer
        below = canvas.part(
            0, self._paint_words(canvas.part(0, 0, height=canvas.height // 2), episode)
        )
        answered_id, strip = viewer.strip or ("", None)
        strip = strip if answered_id == alert.id else None
        if strip and strip.leads:
            self._paint_strip(below, alert, strip)
        else:
            below.message("No ECG is stored with this alert." if answered_id == alert.id else "…")
        # The seconds after a new alarm are still to come.
        is_whole = strip and strip.end_s >= alert.t + _WHOLE_AFTER_S
        if not is_whole and not viewer.stale_s and self.state.now - self._asked_at > _ASK_AGAIN_S:
            self._asked_at = self.state.now
            viewer.ask_for_strip(alert.id)

    def _paint_words(self, canvas: Canvas, episode: Episode) -> int:
        alert = episode.raised
        lasted = duration(episode.end - alert.onset) if math.isfinite(episode.end) else "ongoing"
        x = canvas.text(0, 0, headline(alert), readings.TEXT_INKS[alert.priority])
        x = canvas.text(x + 2, 0, shorten(alert.bed, 16), Ink.STRONG)
        canvas.text(x + 2, 0, f"{clock(alert.t)} · {lasted}", Ink.MUTED)
        if verdict := VERDICTS[self.state.viewer.marks.get(alert.id)]:
            canvas.right(0, f" Marked {verdict} ", Ink.SELECTED)
        summary, later = (each.evidence.get("summary", "") for each in (alert, episode.latest))
        y = canvas.paragraph(0, 1, str(summary))
        if later != summary:
            y = canvas.paragraph(0, y, f"Later: {later}")
        facts = " · ".join(f"{name}: {value}" for name, value in evidence_rows(alert))
        return canvas.paragraph(0, y, facts, Ink.MUTED)

    def _paint_strip(self, canvas: Canvas, alert: Alert, strip: Strip) -> None:
        viewer, length_s = self.state.viewer, strip.end_s - strip.start_s
        lead = telling_leads(alert, strip.leads)[self._lead_turns % len(strip.leads)]
        trace = StillTrace(canvas, self.state, length_s)
        usual_s = alert.t + _AFTER_ALARM_S - trace.shown_s
        start_s = max(min(usual_s + self._shift_s, strip.end_s - trace.shown_s), strip.start_s)
        self._shift_s = start_s - usual_s if self._shift_s else 0.0
        bed = viewer.beds.get(alert.bed)
        calibrated = not bed or bed.stream.calibrated
        trace.draw(strip, lead, start_s, viewer.strip_beats, viewer.strip_pacing_pulses, calibrated)
        for label, t in (("onset", alert.onset), ("alarm", alert.t)):
            trace.mark(t, label, readings.TEXT_INKS[alert.priority])
