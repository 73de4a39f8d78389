"""The counts of WFDB's own `bxb` and `epicmp`, for annotation files that they have scored."""

import csv
import json

import pytest
from click.testing import CliRunner

from monitor.cli.evaluate import evaluate


@pytest.mark.parametrize("database", ["mitdb", "cudb"])
def test_every_count_equals_that_of_the_wfdb_tools(data, database):
    folder = data.parent / "scoring"
    with (folder / "expected.tsv").open() as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if database in row["record"]]
    expected = {row.pop("record"): {name: n for name, n in row.items() if n} for row in rows}

    arguments = [
        database,
        "--test",
        "mon",
        "--test-dir",
        str(folder / database),
        "--format",
        "json",
    ]
    result = CliRunner().invoke(evaluate, arguments, catch_exceptions=False)
    counts = {
        record["record"]: {
            name: "{part}/{whole}".format(**record["measures"][name])
            for name in expected[record["record"]]
        }
        for record in json.loads(result.stdout)["records"]
    }
    assert len(counts) > 10
    assert counts == expected
