from monitor.alarms.engine import AlarmEngine
from monitor.alarms.episodes import episodes
from monitor.config.alarms import AlarmRule
from monitor.events import Condition, Kind

RULES = {
    Kind.VF: AlarmRule(priority="high", clear_after_s=2, hides=("vt", "tachycardia")),
    Kind.VT: AlarmRule(priority="high"),
    Kind.TACHYCARDIA: AlarmRule(priority="medium", delay_s=3),
    Kind.PAUSE: AlarmRule(priority="medium", enabled=False),
}


def play(**timelines):
    """Each timeline has a sign a second: a dot where the condition is absent, else its revision."""
    engine, events = AlarmEngine("bed", RULES), []
    for t, signs in enumerate(zip(*timelines.values(), strict=True)):
        holding = [
            Condition(Kind(kind), timelines[kind].index(sign), "why", revision=sign)
            for kind, sign in zip(timelines, signs, strict=True)
            if sign != "."
        ]
        events += engine.step(t, holding)
    return events


def story(events):
    return [(event.t, event.kind, event.state) for event in events]


def test_a_flickering_episode_is_one_alert():
    events = play(vf=".xx..x....")
    assert story(events) == [(1, "vf", "raised"), (8, "vf", "cleared")]
    assert events[0].id == events[1].id
    assert (events[1].onset, events[1].end) == (1, 5)


def test_a_new_episode_is_a_new_alert():
    first, second = episodes(play(vf="x....x"), stream_end_s=9)
    assert first.raised.id != second.raised.id
    assert (first.end, second.end) == (0, 9)


def test_a_condition_must_hold_without_a_break_for_the_delay():
    assert story(play(tachycardia="xxx.xxxx")) == [(7, "tachycardia", "raised")]


def test_a_graver_alarm_ends_the_lesser_one_and_keeps_others_from_starting():
    events = play(vt="xxxxxx", vf="..xxxx", tachycardia="xxxxxx")
    assert story(events) == [(0, "vt", "raised"), (2, "vf", "raised"), (2, "vt", "cleared")]
    assert events[-1].evidence["hidden_by"] == "vf"


def test_the_lesser_alarm_returns_when_the_graver_one_has_cleared():
    events = play(vf="x....", vt="xxxxx")
    assert story(events) == [(0, "vf", "raised"), (3, "vf", "cleared"), (3, "vt", "raised")]
    assert events[-1].onset == 2


def test_an_alert_of_another_lane_hides_too():
    engine = AlarmEngine("bed", RULES)
    assert engine.step(0, [Condition(Kind.VT, 0, "why")], open_elsewhere=[Kind.VF]) == []


def test_an_alert_is_updated_only_when_its_picture_changes():
    assert story(play(vt="aabb")) == [(0, "vt", "raised"), (2, "vt", "updated")]


def test_an_alarm_that_is_switched_off_is_never_raised():
    assert play(pause="xxx") == []


def test_a_kind_can_name_what_hides_it():
    rules = RULES | {Kind.FLUTTER: AlarmRule(priority="medium", hidden_by=("vf",))}
    flutter = [Condition(Kind.FLUTTER, 0, "why")]
    assert AlarmEngine("bed", rules).step(0, flutter, [Kind.VF]) == []
    assert story(AlarmEngine("bed", rules).step(0, flutter, [Kind.VT])) == [
        (0, "flutter", "raised")
    ]
