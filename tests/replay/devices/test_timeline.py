import numpy as np
import pytest

from replay.devices.timeline import Timeline

FS = 250
TAKEN_S = np.arange(20 * FS) / FS


def losses(stamps_s, chunk):
    """By the number of the sample that follows each."""
    timeline, raw = Timeline(FS), np.arange(len(stamps_s), dtype=float)[:, None]
    pieces = [slice(first, first + chunk) for first in range(0, len(raw), chunk)]
    runs = [run for piece in pieces for run in timeline.add(raw[piece], stamps_s[piece])]
    runs += timeline.flush()
    np.testing.assert_array_equal(np.concatenate([run for _, run in runs]), raw)
    return {int(run[0, 0]): lost_s for lost_s, run in runs if lost_s}


CLOCKS = {
    "exact": TAKEN_S,
    "drifting": 1.01 * TAKEN_S,
    "jittery": TAKEN_S + np.random.default_rng(0).uniform(0, 0.03, len(TAKEN_S)),
    "in bursts": (np.arange(len(TAKEN_S)) // 50 + 1) / 5,
    "stalled": np.where((TAKEN_S > 3) & (TAKEN_S < 6), 6, TAKEN_S),
}


@pytest.mark.parametrize("chunk", [1, 37, 5000])
@pytest.mark.parametrize("clock", CLOCKS)
def test_a_loss_is_found_on_any_clock_and_nothing_else(clock, chunk):
    assert losses(CLOCKS[clock], chunk) == {}
    kept = np.delete(CLOCKS[clock], np.r_[2500:2550, 4000:4500])
    assert losses(kept, chunk) == pytest.approx({2500: 0.2, 3950: 2.0}, abs=0.04)
