"""The latest beats of a bed, and the run among them that is most like VT."""

import math
from collections import deque
from itertools import pairwise

import numpy as np

from monitor.analyzers.beat_delay import SOONEST_SHARE
from monitor.analyzers.tick import Tick
from monitor.events import Beat
from monitor.signal.arrays import Floats

RUN_BEATS = 5
LEARNED_BEATS = 12
"""What is usual for a patient is the mean of about this many beats."""
CALM_RR_S = 0.5
_RUN_RR_S = (0.22, 0.8)
"""The shortest and the longest interval in a run of VT."""
_KNOWN_AFTER_S = 0.35

BEAT_FEATURES = (
    "run_bpm",
    "run_brisk_bpm",  # Without its longest interval.
    "run_slowest_bpm",
    "run_irregularity",
    "run_age_s",
    "run_ventricular",
    "run_usual",
    "run_premature",
    "run_paced",
    "run_clean",
    "run_width_s",
    "run_widening_s",
    "run_likeness",
    "run_most_likeness",
    "run_speeding",
    "beats",
    "ventricular_share",
    "clean_share",
)


def is_usual(beat: Beat) -> bool:
    """Plainly one of the patient's own beats."""
    return beat.clean and beat.label not in "VF" and beat.likeness >= 0.85


class BeatHistory:
    """The beats of the window, and the usual width and interval."""

    def __init__(self) -> None:
        self._beats: deque[Beat] = deque()
        self._usual_width_s = self._usual_rr_s = math.nan

    def advance(self, tick: Tick, start_s: float) -> None:
        """Take a tick's beats, and forget those before `start_s`."""
        self._beats.extend(tick.beats)
        while self._beats and self._beats[0].t <= start_s:
            self._beats.popleft()

    def is_calm(self, tick: Tick) -> bool:
        """Whether the tick ends in usual beats that are not fast, as most ticks do."""
        count = max(2, len(tick.beats))
        if len(self._beats) < count or tick.beats_until - self._beats[-1].t > 1.5:
            return False
        latest = (self._beats[-back] for back in range(1, count + 1))
        # A pacemaker may fire on through VF.
        return all(is_usual(beat) and beat.rr_s >= CALM_RR_S and not beat.paced for beat in latest)

    def ends_in_run(self) -> bool:
        """Whether the latest beats may be a run of VT."""
        return self._run_length() >= RUN_BEATS

    def run_due_s(self, tick: Tick) -> float:
        """The earliest time at which the beat that completes a run could be known."""
        count = self._run_length()
        if not count or tick.beats_until - self._beats[-1].t > _RUN_RR_S[1]:
            return math.inf
        last = self._beats[-1]
        rr_s = max(SOONEST_SHARE * last.rr_s, _RUN_RR_S[0]) if count > 1 else _RUN_RR_S[0]
        return last.t + max(RUN_BEATS - count, 1) * rr_s + _KNOWN_AFTER_S

    def _run_length(self) -> int:
        """Of the fast ventricular beats at the end, with room for one that is merely unusual."""
        count = spare = 0
        later_s = self._beats[-1].t if self._beats else 0.0
        for beat in reversed(self._beats):
            spare += beat.label != "V"
            if spare > 1 or is_usual(beat) or later_s - beat.t > _RUN_RR_S[1]:
                break
            count, later_s = count + 1, beat.t
        return count if count > 1 or (count and self._beats[-1].label == "V") else 0

    def learn(self) -> Beat | None:
        """Learn from a recent usual beat between two others, if there is one, and give it."""
        beats = self._beats
        if len(beats) < 3 or not all(map(is_usual, (beats[-3], beats[-2], beats[-1]))):
            return None
        beat = beats[-2]
        if beat.rr_s >= CALM_RR_S or math.isnan(self._usual_width_s):
            self._usual_width_s = _towards(self._usual_width_s, beat.width_s)
        self._usual_rr_s = _towards(self._usual_rr_s, beat.rr_s)
        return beat

    def likeliest_run(self, tick: Tick) -> list[Beat]:
        """The strangest and fastest `RUN_BEATS` beats that end in this tick, or else the last."""
        beats = list(self._beats)
        strangeness = [(beat.label == "V") + (not is_usual(beat)) for beat in beats[-12:]]
        best: tuple[float, list[Beat]] = (-math.inf, [])
        for back in range(min(max(len(tick.beats), 1), len(strangeness) - RUN_BEATS + 1)):
            stretch = slice(-RUN_BEATS - back, -back or None)
            run = beats[stretch]
            suspicion = sum(strangeness[stretch]) - 2 * (run[-1].t - run[0].t)
            if suspicion > best[0]:
                best = suspicion, run
        return best[1]

    def features(self, run: list[Beat], now_s: float) -> Floats:
        """The `BEAT_FEATURES`; NaN where there are too few beats."""
        count = len(self._beats)
        of_window = (
            count,
            sum([beat.label == "V" for beat in self._beats]) / count if count else math.nan,
            sum([beat.clean for beat in self._beats]) / count if count else math.nan,
        )
        if not run:
            return np.array((math.nan,) * (len(BEAT_FEATURES) - len(of_window)) + of_window)
        times_s, labels, _, widths_s, likenesses, clean, paced = zip(*run, strict=True)
        intervals_s = [later - earlier for earlier, later in pairwise(times_s)]
        total_s, longest_s = sum(intervals_s), max(intervals_s)
        rr_s, width_s = total_s / len(intervals_s), sum(widths_s) / len(run)
        of_run = (
            60 / rr_s,
            60 * (len(intervals_s) - 1) / (total_s - longest_s),
            60 / longest_s,
            (longest_s - min(intervals_s)) / rr_s,
            now_s - times_s[-1],
            labels.count("V"),
            sum(map(is_usual, run)),
            labels.count("S"),
            sum(paced),
            sum(clean),
            width_s,
            width_s - self._usual_width_s,
            sum(likenesses) / len(run),
            max(likenesses),
            self._usual_rr_s / rr_s,
        )
        return np.array(of_run + of_window)


def _towards(mean: float, value: float) -> float:
    if math.isnan(mean) or math.isnan(value):
        return value if math.isnan(mean) else mean
    return mean + (value - mean) / LEARNED_BEATS
