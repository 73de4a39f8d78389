import numpy as np

from monitor.signal.outages import Outages


def test_runs_span_blocks_and_count_where_they_end():
    nan, outages = np.nan, Outages(2)
    blocks = [[[1, 5], [2, nan], [2, nan]], [[2, nan], [3, 6], [4, 7]], [[5, 8], [6, 9]]]
    found = [outages.longest(np.array(block, np.float32)) for block in blocks]
    assert found == [[[2, 0], [1, 2]], [[3, 0], [1, 3]], [[1, 0], [1, 0]]]


def test_a_run_on_the_value_between_a_noise_free_signals_beats_is_counted_short():
    outages, rest = Outages(1), np.zeros((600, 1), np.float32)
    outages.longest(np.float32([[0]] * 100 + [[1]]))
    assert outages.longest(rest) == [[225, 0]]
    assert outages.longest(rest + 2) == [[600, 0]]
