import math

import numpy as np
import pytest

from monitor.analyzers.base import Analyzer
from monitor.config.profile import load_config
from monitor.events import Beat, Condition, Kind
from monitor.pipeline.lane import Lane
from monitor.pipeline.ticker import Ticker, sample_ticks
from replay.stream import StreamInfo

STREAM = StreamInfo("bed", 250, ("II",))


class FailsAtThree(Analyzer):
    name = "faulty"

    def step(self, tick):
        if tick.t == 3:
            raise ZeroDivisionError
        return ()


class VfFromThree(Analyzer):
    name = "sound"

    def step(self, tick):
        if tick.t >= 3:
            yield Condition(Kind.VF, 3, "VF")


def run(lane, seconds=12):
    ticks = sample_ticks(STREAM, [np.zeros((250 * seconds, 1), np.float32)])
    return [event for tick in ticks for event in lane.step(tick)]


def test_a_failing_analyzer_is_an_alert_and_silences_no_other():
    with pytest.warns(RuntimeWarning, match="faulty analyzer failed"):
        events = run(Lane([FailsAtThree, VfFromThree], STREAM, load_config()))
    assert [(event.kind, event.state) for event in events] == [
        ("vf", "raised"),
        ("analyzer_down", "raised"),
        ("analyzer_down", "cleared"),
    ]


def test_a_lane_that_takes_over_raises_only_what_is_not_open():
    (raised,) = run(Lane([VfFromThree], STREAM, load_config()))
    for open_alerts, expected in (([raised], []), ([], [("vf", 7)])):
        lane = Lane([VfFromThree], STREAM, load_config())
        lane.resume(6, open_alerts)
        assert [(event.kind, event.t) for event in run(lane)] == expected


class VfAtAFraction(Analyzer):
    name, prompt, due_s = "prompt", True, 3.25

    def step(self, tick):
        self.ticks = [*getattr(self, "ticks", []), tick]
        tick.beats.append(Beat(tick.t))
        if tick.t >= 3.25:
            self.due_s = math.inf
        if 3.25 <= tick.t < 4:
            yield Condition(Kind.VF, 3, "VF")


class EverySecond(Analyzer):
    name = "steady"

    def step(self, tick):
        self.ticks = [*getattr(self, "ticks", []), tick]
        yield Condition(Kind.SIGNAL_LOST, 0, "Clears as soon as it does not hold")


RAMP = np.arange(1250, dtype=np.float32)[:, None]


def test_a_second_is_cut_where_a_prompt_analyzer_is_due_and_the_others_get_it_whole():
    lane = Lane([VfAtAFraction, EverySecond], STREAM, load_config())
    events = [event for tick in sample_ticks(STREAM, [RAMP]) for event in lane.step(tick)]
    assert [(event.kind, event.t) for event in events] == [("signal_lost", 1), ("vf", 3.3)]
    prompt, steady = (analyzer.ticks for analyzer in lane.analyzers)
    assert [tick.t for tick in prompt] == [1, 2, 3, 3.3, 4, 5, 5]
    assert [tick.t for tick in steady] == [1, 2, 3, 4, 5, 5]
    for ticks in (prompt, steady):
        np.testing.assert_array_equal(np.concatenate([tick.samples for tick in ticks]), RAMP)
    assert [beat.t for beat in steady[3].beats] == [3.3, 4]
    assert Kind.VF in steady[3].conditions


def test_live_an_early_alarm_comes_with_the_sample_at_its_time():
    lane, ticker = Lane([VfAtAFraction], STREAM, load_config()), Ticker(STREAM)
    told = []
    for count, row in enumerate(RAMP, 1):
        events = [event for tick in ticker.feed(row[None]) for event in lane.step(tick)]
        told += [(event.t, count / 250) for event in events + lane.decide_early(ticker.so_far())]
    assert told == [(3.3, 3.3)]
