import subprocess
import sys

import pytest

PROGRAM = """
import dataclasses, gc, sys
from numba.core.dispatcher import Dispatcher
from monitor.pipeline.lane import FAST, SLOW, Lane
from monitor.pipeline.ticker import sample_ticks
from monitor.pipeline.warm_up import warm_up_fast, warm_up_slow
from monitor.config.profile import load_config
from monitor.station import wire
from replay.sources import SourceOptions, open_source

def loaded():
    kernels = [each for each in gc.get_objects() if type(each) in Dispatcher.__subclasses__()]
    return {f"{each.__name__}{signature}" for each in kernels for signature in each.signatures}

config = load_config(sys.argv[1])
warm_up_fast(FAST, config)
warm_up_slow(SLOW, config)
before = loaded()
assert before
for name, leads in (("demo", None), ("lad", None), ("af", ("II",)), ("ectopy", ("II", "V1"))):
    source = open_source(f"sim:{name}", SourceOptions(leads=leads, to_s=130))
    fast, slow = (Lane(analyzers, source.info, config) for analyzers in (FAST, SLOW))
    for tick in sample_ticks(source.info, source.blocks()):
        fast.step(tick)
        slow.step(wire.unpack(wire.pack(dataclasses.replace(tick, waves=None)), type(tick)))
    for analyzer in fast.analyzers + slow.analyzers:
        analyzer.detail()
print(*loaded() - before, end="")
"""


@pytest.mark.parametrize("profile", ["default", "papers"])
def test_no_kernel_is_left_to_compile_in_the_middle_of_an_alarm(compiled, profile):
    assert subprocess.check_output([sys.executable, "-c", PROGRAM, profile], text=True) == ""
