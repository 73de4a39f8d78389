"""Each view's text against a stored copy. UPDATE_SNAPSHOTS=1 stores it anew: read the diff."""

import os
from pathlib import Path

import pytest

from monitor.events import Kind, Priority
from tests.dashboard.stage import StillViewer, alert, analyzed_bed, bed, opened

VIEWS = {
    "bed": ["1"],
    "disclosure": ["h"],
    "setup": ["escape", "c"],
    "st": ["3"],
    "state-space": ["4"],
    "imfs": ["5"],
    "hrv": ["6"],
    "trends": ["7"],
    "review": ["8"],
    "alert": ["down", "enter"],
}


def assert_as_stored(name, text):
    path = Path(__file__).with_name("snapshots") / f"{name}.txt"
    if os.environ.get("UPDATE_SNAPSHOTS"):
        path.write_text(text, encoding="utf-8")
    assert text == path.read_text(encoding="utf-8")


@pytest.mark.parametrize(("size", "views"), [((80, 24), VIEWS), ((150, 42), ["bed", "st"])])
async def test_the_views_of_one_bed(size, views):
    alerts = [alert(Kind.VT), alert(Kind.ISCHEMIA, priority=Priority.MEDIUM, t=420.0)]
    async with opened(StillViewer(analyzed_bed(), alerts=alerts), size) as user:
        for view in views:
            assert_as_stored(f"{view}-{size[0]}", await user.press(*VIEWS[view]))


async def test_a_bed_that_is_still_learning():
    replayed = bed(leads=("ECG",), steerable=True, end_s=1800.0, reference=[(0.0, "Sinus")])
    async with opened(StillViewer(replayed)) as user:
        assert_as_stored("learning-80", await user.press())


async def test_a_ward_of_sixteen_fits_the_smallest_screen():
    beds = [bed(f"bed {n}", ended=n == 3, lost=n == 5) for n in range(1, 17)]
    alerts = [alert(Kind.AF, "bed 2", Priority.MEDIUM), alert(Kind.VF, "bed 9")]
    async with opened(StillViewer(*beds, alerts=alerts)) as user:
        assert_as_stored("ward-80", await user.press())
