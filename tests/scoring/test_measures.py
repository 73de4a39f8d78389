import math

from monitor.scoring.measures import Ratio, summarize


def summary(ratios):
    return summarize({record: {"se": Ratio(*counts)} for record, counts in ratios.items()})["se"]


def test_gross_weighs_beats_and_average_weighs_records():
    result = summary({"a": (90, 90), "b": (5, 10), "nothing to count": (0, 0)})
    assert (result.gross, result.average) == (95, 75)
    # Of the draws aa, ab, ba and bb, a quarter lie at each extreme.
    assert (result.low, result.high) == (50, 100)


def test_the_interval_is_the_binomial_one_where_each_patient_has_one_event():
    result = summary({str(patient): (patient % 2, 1) for patient in range(100)})
    assert abs(result.low - 40) <= 1
    assert abs(result.high - 60) <= 1


def test_records_of_one_patient_give_no_interval():
    result = summary({"mitdb/201": (1, 2), "mitdb/202": (2, 2)})
    assert result.gross == 75
    assert math.isnan(result.low)


def test_nothing_to_count_is_nan():
    assert all(map(math.isnan, summary({"a": (0, 0)})[:4]))
