"""Against BrainFlow's own playback board."""

import time

import numpy as np
import pytest

from replay.errors import InputError
from tests.replay.reading import pulses_mv, read

pytest.importorskip("brainflow")


@pytest.mark.slow
def test_a_recording_is_played_back_with_its_loss(tmp_path, monkeypatch):
    monkeypatch.setattr("replay.devices.brainflow.SILENT_S", 2.0)
    mv = pulses_mv(250, 2)
    cyton = np.zeros((len(mv), 24))
    cyton[:, [1, 3]], cyton[:, 22] = 1000 * mv, time.time() + np.arange(len(mv)) / 250
    np.savetxt(tmp_path / "cyton.csv", np.delete(cyton, np.s_[200:250], 0), "%f", "\t")
    name = f"brainflow:playback_file,master_board=cyton,file={tmp_path / 'cyton.csv'}"
    info, samples = read(name, leads=("II", "3"))
    assert (info.bed, info.fs, info.leads[0], info.calibrated) == ("cyton", 250, "II", True)
    mv[200:250] = np.nan
    np.testing.assert_allclose(samples, mv, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "leads", "cause"),
    [
        ("", None, "name one of the boards .*cyton"),
        ("playback_file,port=3", None, "none of the keys serial_port"),
        ("playback_file,timeout=soon", None, "whole number"),
        ("playback_file", None, "master_board"),
        ("playback_file,master_board=cyton", ("9",), "8 channels"),
        ("playback_file,master_board=cyton,file=absent.csv", None, "INVALID_ARGUMENTS"),
    ],
)
def test_a_bad_name_is_explained(name, leads, cause):
    with pytest.raises(InputError, match=cause):
        read(f"brainflow:{name}", leads=leads)
