import os
import subprocess
import sys

import pytest

from monitor.pipeline.parallel import parallel_imap
from replay.errors import InputError

BUSY_POOL = """
import time
from monitor.pipeline.parallel import parallel_imap
for _ in parallel_imap(time.sleep, [0, 90, 90], "", jobs=2):
    print("working", flush=True)
"""


@pytest.mark.parametrize("jobs", [1, 2])
def test_results_keep_the_order_of_the_items(jobs):
    assert list(parallel_imap(abs, [-3, 1, -2], "", jobs)) == [3, 1, 2]


def test_a_worker_that_dies_is_told_in_one_line():
    with pytest.raises(InputError, match="a worker process was killed"):
        list(parallel_imap(os._exit, [1, 1], "", jobs=2))


def test_workers_end_with_their_parent():
    command = [sys.executable, "-c", BUSY_POOL]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        assert parent.stdout.readline() == b"working\n"
        parent.terminate()
        # The workers share the pipe, so it closes only when the last of them has ended.
        assert parent.communicate(timeout=60)[0] == b""
