import pytest

from monitor.alarms.board import Board
from monitor.config.profile import load_config
from monitor.events import Alert, Kind, State

RULES = load_config().alarms


def event(kind, state, number=1, bed="bed", announced=None):
    kind, announced = Kind(kind), state == "raised" if announced is None else announced
    priority = RULES[kind].priority
    return Alert(bed, f"{kind}{number}", kind, State(state), priority, 0, 0, {}, None, announced)


@pytest.fixture
def board():
    return Board(RULES)


def screen(board):
    return [(alarm.alert.id, alarm.active, alarm.acknowledged) for alarm in board.alarms()]


def test_a_high_alarm_latches_until_it_is_acknowledged_and_a_lesser_one_does_not(board):
    for kind in ("vf", "af"):
        board.show(event(kind, "raised"))
        board.show(event(kind, "cleared"))
    assert screen(board) == [("vf1", False, False)]
    assert [alert.id for alert in board.acknowledge("vf1")] == ["vf1"]
    assert screen(board) == []


def test_an_acknowledged_alarm_stays_while_it_holds(board):
    board.show(event("vf", "raised"))
    board.acknowledge("vf1")
    board.show(event("vf", "updated"))
    assert screen(board) == [("vf1", True, True)]
    assert board.acknowledge("vf1") == []
    board.show(event("vf", "cleared"))
    assert screen(board) == []


def test_a_new_episode_takes_the_place_of_a_latched_one_and_both_are_acknowledged(board):
    for step in (("raised", 1), ("cleared", 1), ("raised", 2)):
        board.show(event("vt", *step))
    assert screen(board) == [("vt2", True, False)]
    assert board.acknowledge("vt1") == []
    assert [alert.id for alert in board.acknowledge("vt2")] == ["vt1", "vt2"]


def test_alarms_that_do_not_latch_leave_nothing_behind(board):
    board.show(event("af", "raised", 1))
    board.show(event("af", "cleared", 1))
    board.show(event("af", "raised", 2))
    assert [alert.id for alert in board.acknowledge("af2")] == ["af2"]


def test_the_gravest_comes_first(board):
    board.show(event("lead_off", "raised"))
    board.restore(event("vf", "raised"))
    board.show(event("af", "raised"))
    board.show(event("vt", "raised", bed="other"))
    assert [alarm.alert.kind for alarm in board.alarms()] == ["vt", "vf", "af", "lead_off"]


def test_the_late_end_of_an_older_alert_leaves_the_newer_one_on_screen(board):
    for step in (("raised", 1), ("raised", 2), ("cleared", 1)):
        board.show(event("vf", *step))
    assert screen(board) == [("vf2", True, False)]


def test_a_quiet_recurrence_comes_last_and_does_not_latch(board):
    board.show(event("af", "raised"))
    board.show(event("vt", "raised", announced=False))
    assert [(each.alert.kind, each.announced) for each in board.alarms()] == [
        ("af", True),
        ("vt", False),
    ]
    board.show(event("vt", "cleared"))
    assert screen(board) == [("af1", True, False)]


def test_a_quiet_recurrence_does_not_take_an_unanswered_alarm_off_the_banner(board):
    board.show(event("vt", "raised", 1))
    board.show(event("vt", "cleared", 1))
    board.show(event("vt", "raised", 2, announced=False))
    board.show(event("vt", "cleared", 2))
    assert [(each.alert.id, each.announced) for each in board.alarms()] == [("vt2", True)]


def test_an_acknowledged_alarm_that_gets_worse_must_be_acknowledged_again(board):
    board.show(event("vt", "raised"))
    board.acknowledge("vt1")
    board.show(event("vt", "updated", announced=True))
    assert screen(board) == [("vt1", True, False)]


def test_one_analyzers_recovery_leaves_another_that_is_down_on_screen(board):
    for step in (("raised", 1), ("raised", 2), ("cleared", 2)):
        board.show(event("analyzer_down", *step))
    assert screen(board) == [("analyzer_down1", True, False)]
