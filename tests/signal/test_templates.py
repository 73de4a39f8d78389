import numpy as np
import pytest
from scipy.signal import detrend

from monitor.signal import templates
from monitor.signal.templates import BEFORE, MAX_SHIFT, QRS, SEGMENT


def bump(at, length=SEGMENT):
    return np.exp(-0.5 * ((np.arange(length) - at) / 4) ** 2).astype(np.float32)


def test_comparison_equals_the_correlation_of_detrended_waves():
    first, second = np.random.default_rng(0).normal(size=(2, SEGMENT)).cumsum(axis=1)
    x, y = (detrend(wave[slice(*QRS)]) for wave in (first, second))
    found = templates.compare(first.astype(np.float32), second.astype(np.float32), QRS)
    assert found == pytest.approx((np.corrcoef(x, y)[0, 1], x.std(), y.std()), abs=1e-3)


@pytest.mark.parametrize("offset", [-MAX_SHIFT, 0, 3])
def test_a_shifted_beat_is_aligned_on_a_drifting_baseline(offset):
    matched_filters = np.zeros((1, QRS[1] - QRS[0]), np.float32)
    templates.make_matched_filter(bump(BEFORE), matched_filters[0])
    length = SEGMENT + 2 * MAX_SHIFT
    wave = bump(BEFORE + MAX_SHIFT + offset, length) + np.linspace(0, 9, length, dtype=np.float32)
    assert (
        templates.best_shift(matched_filters, wave[None], np.ones(1, np.float32))
        == MAX_SHIFT + offset
    )
