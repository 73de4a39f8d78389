import pytest
import wfdb

from monitor.events import Alert, Beat, Finding, Kind, Priority, State
from monitor.journal.annotations import write_annotations
from replay.stream import StreamInfo


def alert(kind, onset, end, **evidence):
    return Alert(
        "bed", f"{kind}{onset}", Kind(kind), State.CLEARED, Priority.HIGH, end, onset, evidence, end
    )


def rhythm(t, name):
    return Finding("bed", "rhythm", t, {"rhythm": name})


@pytest.mark.parametrize(
    ("events", "written"),
    [
        ([], "0(N"),
        ([alert("vf", 10, 30), alert("vf", 20, 40), Beat(50)], "0(N 10(VF 10[ 40] 40(N 50N"),
        ([alert("af", 10, 60), alert("vt", 20, 30)], "0(N 10(AFIB 20(VT 30(AFIB"),
        ([alert("flutter", 0, 9), alert("ventricular_rhythm", 9, 20)], "0(AFL 9(IVR 20(N"),
        ([alert("av_block", 0, 9, degree=2), alert("av_block", 9, 60, degree=3)], "0(BII 9(B3"),
        ([rhythm(10, "paced"), rhythm(20, "paced"), rhythm(30, "sinus")], "0(N 10(P 30(N"),
    ],
)
def test_the_file_names_one_rhythm_at_a_time(tmp_path, events, written):
    write_annotations(tmp_path, StreamInfo("bed", 250.0, ("II",)), events, 60.0)
    read = wfdb.rdann(str(tmp_path / "bed"), "mon")
    marks = zip(read.sample, read.aux_note, read.symbol, strict=True)
    assert " ".join(f"{at // 250}{note or symbol}" for at, note, symbol in marks) == written
