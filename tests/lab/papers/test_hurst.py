import pytest

from monitor.lab.papers.hurst import reproduce


@pytest.mark.slow
def test_h_tells_the_databases_apart_only_at_their_own_rates(data, tmp_path):
    lines = "\n".join(reproduce(tmp_path, jobs=1)).splitlines()
    cells = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines if "|" in line]
    rows = {row[0]: row[1:] for row in cells}

    own_rates, common_rate, live = map(float, rows["AUC with no record left out"][1:])
    assert own_rates > 0.95
    assert max(common_rate, live) < 0.65
    assert float(rows["Pearson r with Table III"][1]) > 0.7
    assert rows["mitdb/100"][0] == "0.9630"
    assert float(rows["female: 360 against 128 Hz"][-1]) < 0.001
    assert len(list(tmp_path.glob("hurst-*.png"))) == 5
