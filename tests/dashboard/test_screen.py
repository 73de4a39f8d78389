"""What the screen says when things are wrong, odd or missing."""

import numpy as np
import pytest
from rich.cells import cell_len
from textual.widgets._toast import Toast

from monitor.alarms.board import Alarm
from monitor.events import Kind, Priority
from tests.dashboard.stage import StillViewer, alert, analyzed_bed, bed, opened

EVERY_VIEW = [*"12345678", "enter"]


async def test_alarms_have_the_standard_colours_and_marks():
    viewer = StillViewer(bed())
    lamps = {
        "*** VENT FIB": (Kind.VF, Priority.HIGH, (224, 0, 0)),
        "** ATRIAL FIB": (Kind.AF, Priority.MEDIUM, (255, 215, 0)),
        "* BIGEMINY": (Kind.BIGEMINY, Priority.LOW, (0, 240, 240)),
    }
    async with opened(viewer) as user:
        for words, (kind, priority, colour) in lamps.items():
            viewer.alarms = [Alarm(alert(kind, priority=priority), acknowledged=True)]
            assert f"\n {words} ✓" in await user.press()
            assert user.style_of(words).bgcolor.triplet == colour
        viewer.alarms = [Alarm(alert(), active=False)]
        assert "*** VENT FIB (ended)" in await user.press()


async def test_without_colour_an_alarm_is_in_reverse_video(monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    viewer = StillViewer(bed())
    viewer.alarms = [Alarm(alert(), acknowledged=True)]
    async with opened(viewer) as user:
        assert user.style_of("*** VENT FIB").reverse
        assert not user.style_of("Rhythm").reverse


async def test_a_stale_screen_says_so_and_shows_no_old_numbers():
    viewer = StillViewer(bed())
    async with opened(viewer) as user:
        current = await user.press()
        viewer.stale_s = 7.0
        stale = await user.press()
        viewer.connected, viewer.beds = False, {}
        assert "NO STATION ANSWERS" in await user.press()
    assert "STALE SCREEN: the station has not answered for 7 s" in stale
    for words in ("No alarms", "Sinus", "+0.03 mV", "Good"):
        assert words in current
        assert words not in stale


async def test_notices_messages_and_dropped_frames_are_shown():
    viewer = StillViewer()
    viewer.notice, viewer.dropped = "Compiling with numba", {"malformed": 2, "replayed": 1}
    viewer.messages.append("[/b]odd\x1b[2J name")
    async with opened(viewer) as user:
        text = await user.press()
        while not (toasts := user.app.screen.query(Toast)):
            await user.press()
        assert toasts.first().render().plain == "[/b]odd [2J name"
    assert all(words in text for words in ("Compiling with numba", "3 dropped", "No beds yet"))
    assert text.count("Not a medical device") == 1


async def test_names_stay_text_in_every_view():
    name, lead = "[red]\x1b[2J病床", "[/]\x07e\u0301\u202e"
    patient = analyzed_bed(name, (lead, "心電図"))
    patient.reference = [(0.0, name)]
    viewer = StillViewer(patient, bed(), alerts=[alert(bed=name, summary=name, leads=[lead])])
    async with opened(viewer) as user:
        await user.press("1", "e")
        for key in EVERY_VIEW:
            text = await user.press(key)
            assert "[red] [2J病床" in text
            assert text.replace("\n", "").isprintable()
            assert {sum(cell_len(part.text) for part in row) for row in user.lines()} == {80}


async def test_missing_values_break_no_view():
    empty, unknown = bed("empty"), analyzed_bed("unknown")
    empty.status = {}
    unknown.samples.extend(np.full((7500, 12), np.nan, np.float32))
    unknown.status = {name: dict.fromkeys(values) for name, values in unknown.status.items()}
    unknown.trend |= {key: np.full(61, np.nan) for key in ("hr_bpm", "st_mv")}
    for values in unknown.detail.values():
        for key, value in values.items():
            if isinstance(value, np.ndarray):
                values[key] = value * (np.nan if value.dtype.kind == "f" else 0)
            elif key not in ("leads", "j_index", "fs"):
                values[key] = None
    async with opened(StillViewer(empty, unknown)) as user:
        for key in "134567":
            for text in (await user.press(key), await user.press("n")):
                assert "nan" not in text
                assert "None" not in text


async def test_a_view_that_fails_says_so_and_leaves_the_alarms_on_screen():
    patient = analyzed_bed()
    patient.detail["ventricular"]["image"] = "no image"
    async with opened(StillViewer(patient, alerts=[alert()])) as user:
        user.expects_a_fault = True
        text = await user.press("4")
    assert "This cannot be drawn" in text
    assert "*** VENT FIB" in text


async def test_a_window_shows_how_full_it_is():
    async with opened(StillViewer(bed())) as user:
        assert "Learning: 50% of 60 s" in await user.press("5")
        assert "Learning: 6% of 600 normal" in await user.press("6")


@pytest.mark.parametrize("size", [(14, 16), (60, 9), (220, 60)])
async def test_every_view_survives_a_resize(size):
    async with opened(StillViewer(analyzed_bed(), bed("b"), alerts=[alert()])) as user:
        await user.pilot.resize_terminal(*size)
        for key in EVERY_VIEW:
            text = await user.press(key)
            assert "*** V" in text
            assert max(map(len, text.splitlines())) <= size[0]
