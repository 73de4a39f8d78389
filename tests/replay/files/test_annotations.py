import numpy as np
import pytest
import wfdb
from wfdb.io.annotation import ann_label_table

from replay.errors import InputError
from replay.files.wfdb.annotations import read_marks


def test_every_symbol_long_pauses_notes_and_a_rate_of_its_own(tmp_path):
    symbols = list(ann_label_table["symbol"][1:])
    samples = np.arange(1, len(symbols) + 1) ** 5
    notes = ["(VT" * (index % 3) for index in range(len(symbols))]
    channels = np.arange(len(symbols)) % 2
    wfdb.wrann(
        "r", "x", samples, symbols, None, channels, None, notes, fs=500, write_dir=str(tmp_path)
    )
    expected = list(zip((samples / 500).tolist(), symbols, notes, strict=True))
    assert read_marks(tmp_path / "r", "x", 125) == expected

    (tmp_path / "r.x").write_bytes((tmp_path / "r.x").read_bytes()[:101])
    with pytest.raises(InputError, match="cut short"):
        read_marks(tmp_path / "r", "x", 125)


@pytest.mark.parametrize(
    ("name", "extension"), [("mitdb/207", "atr"), ("vfdb/418", "atr"), ("afdb/00735", "qrs")]
)
def test_real_annotations_equal_what_wfdb_python_reads(data, name, extension):
    notes = wfdb.rdann(str(data / name), extension)
    texts = [note.rstrip("\0 ") for note in notes.aux_note]
    expected = list(zip((notes.sample / notes.fs).tolist(), notes.symbol, texts, strict=True))
    assert read_marks(data / name, extension, notes.fs) == expected
