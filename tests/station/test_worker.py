import functools

import numpy as np

from monitor.config.profile import load_config
from monitor.config.station import BedSettings
from monitor.pipeline.lane import FAST, Lane
from monitor.station.messages import AddSamples, Failed, Open, Result
from monitor.station.worker import Worker
from replay.stream import StreamInfo


def test_an_exception_in_one_bed_stops_no_other():
    sent = []
    worker = Worker(functools.partial(Lane, FAST), load_config(), sent.append)
    for key in (1, 2):
        worker.obey(key, Open(StreamInfo("bed", 250, ("II",)), BedSettings()))
    for key, width in ((1, 3), (1, 1), (2, 1)):
        worker.obey(key, AddSamples(np.zeros((250, width), np.float32)))
    assert [(answer.key, type(answer.body)) for answer in sent] == [(1, Failed), (2, Result)]
