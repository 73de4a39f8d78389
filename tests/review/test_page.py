"""The page in a real browser, worked from the keyboard unless a test is about the mouse."""

import io
import re
import time

import numpy as np
import pytest
from matplotlib.image import imread

from monitor.journal.judgements import judge
from monitor.journal.reader import JournalReader

pytestmark = pytest.mark.slow
expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=30_000)


@pytest.fixture
def page(browser, review, ward):
    address, errors = review(ward.path), []
    with browser.new_context(viewport={"width": 1400, "height": 900}) as context:
        page = context.new_page()
        page.on("pageerror", errors.append)
        page.on("request", lambda each: address[:22] in each.url or errors.append(each.url))
        page.goto(address)
        shows(page, "from 0:00:47.5")
        yield page
    assert not errors


def press(page, keys):
    for key in keys.split():
        page.keyboard.press(key)


def shows(page, words):
    expect(page.locator("#paper")).to_have_attribute("aria-label", re.compile(words))
    expect(page.locator("#paper")).to_have_attribute("aria-busy", "false")


def pixels(page):
    page.evaluate("new Promise(requestAnimationFrame)")
    return imread(io.BytesIO(page.locator("#paper").screenshot()))[..., :3]


def stored(ward, read, expected):
    deadline = time.monotonic() + 30
    while True:
        with JournalReader(ward.path) as journal:
            if (found := read(journal)) == expected or time.monotonic() > deadline:
                return found == expected or pytest.fail(f"the journal holds {found}")
        time.sleep(0.05)


def test_one_key_judges_and_goes_on(page, ward):
    press(page, "t f n")
    page.keyboard.type("<i>tf</i>")
    press(page, "Enter u k x")
    expected = {"af50": ("true", ""), "pause20": ("unsure", "<i>tf</i>")}
    assert stored(ward, lambda journal: journal.judgements(1), expected)
    expect(page.locator("#tally")).to_have_text("2 of 3 judged · +P 100 %")


def test_names_and_evidence_are_shown_as_text(page):
    expect(page.locator("#evidence")).to_contain_text("<img src=x> irregular")
    expect(page.locator("#evidence dl")).to_have_text("HR60 /min")
    expect(page.locator("#queue li").last).to_contain_text("<b>b</b>")
    assert page.locator("aside img, b").count() == 0


def test_the_queue_is_filtered_and_keeps_what_was_just_judged(page):
    rows = page.locator("#queue li")
    press(page, "/ Tab ArrowDown")
    expect(rows).to_have_count(2)
    press(page, "Shift+Tab ArrowDown")
    expect(rows).to_have_text([re.compile("Pause.*0:02:30")])
    press(page, "Tab Tab ArrowDown Enter f")
    expect(rows).to_have_text([re.compile("Pause.*false")])
    press(page, "/ Tab Tab ArrowDown")
    expect(rows).to_have_count(0)


def test_the_paper_is_true_to_scale_in_light_and_dark(page):
    def pulses(is_trace):
        """The distance between the first line's pulses, and their height, in mm of the grid."""
        ink = is_trace[70:290, 60:1000]
        tall = np.flatnonzero(ink.sum(axis=0) > 5)
        firsts = tall[np.diff(tall, prepend=-99) > 20]
        return np.median(np.diff(firsts)) / 4, round(np.ptp(np.flatnonzero(ink.any(axis=1))) / 4)

    light = pixels(page)
    bold = np.flatnonzero(light[:, 20, 1][70:170] < 0.8)
    assert 20 in np.diff(bold)
    assert pulses(light.max(axis=2) < 0.5) == (25, 10)
    press(page, "l + [")
    shows(page, "ECG in II")
    dark = pixels(page)
    assert np.median(dark) < 0.2 < 0.8 < np.median(light)
    assert pulses((dark[..., 1] > 0.5) & (dark[..., 1] - dark[..., 2] > 0.1)) == (50, 5)


def test_calipers_measure_from_the_keyboard_and_with_the_mouse(page):
    press(page, "c")
    shows(page, "calipers: 1000 ms · 60/min$")
    press(page, "Shift+ArrowLeft Shift+ArrowUp Space ArrowRight")
    shows(page, r"calipers: 790 ms · 76/min · \+0.50 mV$")
    page.mouse.move(600, 200)
    page.mouse.down()
    page.mouse.move(650, 240)
    page.mouse.up()
    shows(page, "calipers: 500 ms · 120/min · −1.00 mV$")


def test_a_missed_event_is_marked_and_removed(page, ward):
    def missed(journal):
        return [each[2:] for each in journal.missed_events()]

    press(page, "c m ArrowDown Tab Tab Tab")
    page.keyboard.type("flat")
    press(page, "Enter")
    assert stored(ward, missed, [("a", "asystole", 52, 53, "flat")])
    expect(page.locator("#evidence")).to_contain_text("Missed: Asystole")
    press(page, "Delete")
    assert stored(ward, missed, [])


def test_any_time_and_any_bed_can_be_reached(page):
    press(page, "g")
    page.keyboard.type("2:05\n")
    shows(page, "from 0:02:05.0")
    press(page, "ArrowLeft")
    shows(page, "from 0:02:04.0")
    page.locator("#overview").click(position={"x": 100, "y": 30})
    shows(page, "from 0:00:00.0")
    press(page, "b")
    shows(page, "ECG in I, II, III, aVR, .* V6")
    press(page, "s")
    shows(page, "12-lead sheet")


def test_no_alert_is_judged_while_another_bed_is_on_show(page, ward):
    press(page, "b t j f")
    assert stored(ward, lambda journal: journal.judgements(1), {"pause20": ("false", "")})


def test_it_steps_through_the_disagreements(page):
    press(page, "d")
    expect(page.locator("#evidence")).to_contain_text("ventricular beat was taken for normal")
    press(page, "j j")
    expect(page.locator("#evidence")).to_contain_text("Atrial Fib: not detected")
    shows(page, "from 0:01:37.5")


def test_an_empty_list_says_why_it_is_empty(page):
    page.select_option("#verdict-filter", "true")
    expect(page.locator("#evidence")).to_contain_text("Nothing fits the filters")
    press(page, "d")
    expect(page.locator("#evidence")).to_contain_text("ventricular beat was taken for normal")
    press(page, "b")
    expect(page.locator("#evidence")).to_contain_text("No disagreement")


def test_it_follows_a_journal_that_is_being_written(page, ward):
    press(page, "End")
    ward.stream("a", 100)
    ward.alarm("a", "svt", 280, 290)
    judge(ward.path, 1, "af50", "false")
    expect(page.locator("#queue li").nth(2)).to_contain_text("SVT")
    expect(page.locator("#queue li").first).to_contain_text("false")
    shows(page, "from 0:04:")


def test_a_verdict_that_was_not_stored_is_taken_back(page):
    page.route("**/api/judge", lambda route: route.fulfill(status=400, body="the disk is full"))
    press(page, "t")
    expect(page.locator("#message")).to_have_text("Not stored: the disk is full")
    expect(page.locator("#tally")).to_have_text("0 of 3 judged")
    shows(page, "from 0:00:47.5")
