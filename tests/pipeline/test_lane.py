import numpy as np
import pytest

from monitor.analyzers.base import Analyzer
from monitor.config.profile import load_config
from monitor.events import Condition, Kind
from monitor.pipeline.lane import Lane
from monitor.pipeline.ticker import sample_ticks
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
