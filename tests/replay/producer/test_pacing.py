import math

from replay.producer.pacing import Pace


def test_what_is_due_depends_on_the_clock_alone():
    pace = Pace(2.0)
    assert [pace.due_s(now) for now in (100, 100.25, 107, 3700)] == [0, 0.5, 14, 7200]


def test_a_pause_is_not_made_up_for():
    pace = Pace(1.0)
    pace.paused = True
    pace.go_on_from(5, now=10)
    assert pace.due_s(50) == 5
    pace.paused = False
    pace.go_on_from(5, now=50)
    assert pace.due_s(51) == 6


def test_at_full_speed_everything_is_due():
    assert Pace(math.inf).due_s(0) == math.inf
