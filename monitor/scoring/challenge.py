"""The score of the PhysioNet/CinC Challenge 2015, on the alarms of real ICU monitors."""

from collections.abc import Iterable
from typing import NamedTuple

from monitor.alarms.episodes import Episode
from monitor.events import Kind
from monitor.scoring.measures import Measures, Ratio
from replay.files.wfdb.header import read_header
from replay.physionet.catalog import locate_record

WINDOW_S = (284.0, 300.0)
"""The bedside alarm sounded at 300 s, for an event in this window."""
LATEST_S = 310.0
"""A monitor has 10 s to alarm, so an alert may be raised until then for such an event."""
CONFIRMING = {
    "Asystole": (Kind.ASYSTOLE,),
    "Bradycardia": (Kind.EXTREME_BRADYCARDIA, Kind.ASYSTOLE),
    "Tachycardia": (Kind.EXTREME_TACHYCARDIA, Kind.SVT, Kind.VT),
    "Ventricular_Tachycardia": (Kind.VT, Kind.VF),
    "Ventricular_Flutter_Fib": (Kind.VF,),
}
"""The alerts that confirm each type of bedside alarm."""

_TRUTH = {"True alarm": True, "False alarm": False}
_MISS_WEIGHT = 5


class BedsideAlarm(NamedTuple):
    """The alarm of one record, and whether the Challenge's annotators found it true."""

    type: str
    true: bool

    def confirmed_by(self, episodes: Iterable[Episode], latest_s: float = LATEST_S) -> bool:
        """Whether a fitting alert, raised by `latest_s`, was for a condition within the window."""
        return any(
            episode.raised.kind in CONFIRMING[self.type]
            and episode.raised.onset <= WINDOW_S[1]
            and episode.raised.t <= latest_s
            and episode.cleared_t >= WINDOW_S[0]
            for episode in episodes
        )

    def measures(self, confirmed: bool) -> Measures:
        """The score, and the shares of true alarms kept (`se`) and false ones dropped (`sp`)."""
        right = int(confirmed == self.true)
        return {
            "challenge_score": Ratio(right, _MISS_WEIGHT if self.true and not right else 1),
            "challenge_se": Ratio(right, 1) if self.true else Ratio(0, 0),
            "challenge_sp": Ratio(0, 0) if self.true else Ratio(right, 1),
        }


def read_bedside_alarm(name: str) -> BedsideAlarm | None:
    """The alarm that a record's header comments name, if it is a record of the Challenge."""
    comments = [comment.strip() for comment in read_header(locate_record(name)).comments]
    types = [comment for comment in comments if comment in CONFIRMING]
    truths = [_TRUTH[comment] for comment in comments if comment in _TRUTH]
    return BedsideAlarm(types[0], truths[0]) if types and truths else None
