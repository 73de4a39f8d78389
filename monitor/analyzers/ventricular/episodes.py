"""Weighs consecutive windows and the alarm limits, and follows episodes of VT and VF."""

import math
from collections import deque
from dataclasses import dataclass

from monitor.analyzers.tick import Tick
from monitor.analyzers.ventricular.classifier import Classifier
from monitor.analyzers.ventricular.history import RUN_BEATS, is_usual
from monitor.analyzers.ventricular.observation import RECENT_S, Observation
from monitor.analyzers.ventricular.reading import describe_vf, describe_vt, fibrillation, rate_bpm
from monitor.analyzers.ventricular.svt import SvtRule
from monitor.analyzers.ventricular.verdict import NOTHING, WINDOW_S, Verdict
from monitor.config.ventricular import VentricularSettings
from monitor.events import Beat, Condition, Kind
from replay.stream import StreamInfo

_WINDOWS = 3
_WINDOWS_IN_DOUBT = 4
_SETTLING_S = 30.0
_RESTLESS = 0.3
"""The share of artifact from which a lead may still be settling."""
_UNREADABLE = 0.3
"""Under this quality in every lead, a window that the wave network takes for noise is in doubt."""
_SURE_IN_NOISE = 0.95
_OWN_RR_S = 0.33
"""A usual beat does not come so soon: a stream that starts in VF takes its waves for usual."""
_SIGNS_OF_VF, _CHAOTIC = 0.3, 0.75
_BEYOND_DOUBT = 0.97


@dataclass(slots=True)
class _Episode:
    onset_s: float
    first_s: float
    """When the first window showed it."""
    last_s: float
    vt: float = 0.0
    vf: float = 0.0
    """The probabilities of the latest windows, smoothed."""
    chaotic_s: float = -math.inf
    """Since when the windows have looked like VF."""
    condition: Condition | None = None

    def follow(self, tick: Tick, ventricular: float, vf: float) -> None:
        """Take in a window. Salvos with usual beats between them never add up to VF."""
        has_own_beat = any(
            is_usual(beat) and not (beat.paced or beat.rr_s < _OWN_RR_S) for beat in tick.beats
        )
        goes_on = tick.t - self.last_s <= 1 and not has_own_beat
        self.vt += (ventricular - vf - self.vt) / _WINDOWS
        self.vf += (vf - self.vf) / _WINDOWS if goes_on else -self.vf
        if self.vf < _SIGNS_OF_VF:
            self.chaotic_s = tick.t + 1
        self.last_s = tick.t


class Episodes:
    """Follows one bed. Noise only delays an episode: to a beat detector, VF looks like noise."""

    def __init__(
        self, stream: StreamInfo, settings: VentricularSettings, classifier: Classifier
    ) -> None:
        self._stream = stream
        self._settings = settings
        self._classifier = classifier
        self._svt = SvtRule(settings)
        self._probabilities = deque([0.0] * _WINDOWS_IN_DOUBT, maxlen=_WINDOWS_IN_DOUBT)
        self._beats: deque[Beat] = deque(maxlen=2 * RUN_BEATS)
        self._episode: _Episode | None = None
        self.verdict = NOTHING

    @property
    def is_open(self) -> bool:
        """Whether VT or VF is going on."""
        return self._episode is not None

    def start_on_run(self, tick: Tick, seen: Observation | None) -> None:
        """Inside a second: start an episode if the latest beats are VT by the textbook."""
        if seen is None or self._is_still(seen) or not _is_fast_run(seen) or _beats_rule_out(seen):
            return
        ventricular = self._classifier(seen)
        is_likely = ventricular >= self._settings.run_probability
        if is_likely and not self._is_in_doubt(tick, seen, ventricular):
            episode = self._episode = _Episode(self._onset_s(tick, seen), tick.t, tick.t)
            episode.condition = self._condition(episode, seen, ventricular)
            if episode.condition:
                self.verdict = Verdict((1 - ventricular, 0.0, ventricular, 0.0), episode.condition)

    def step(self, tick: Tick, seen: Observation | None) -> None:
        """Set the verdict on what the window has seen at the end of a second."""
        svt = self._svt.step(tick)
        self._beats.extend(tick.beats)
        ventricular = self._classifier(seen) if seen else 0.0
        if seen is None or self._is_still(seen):
            self._probabilities.append(0.0)
            self._episode = None
            self.verdict = Verdict((0.0, 1.0, 0.0, 0.0), svt) if svt else NOTHING
            return

        self._probabilities.append(ventricular)
        settings, episode = self._settings, self._episode
        holds = ventricular >= settings.hold_probability
        vf = ventricular * fibrillation(seen, settings.flutter_bpm) if holds else 0.0
        if episode is None and self._starts(tick, seen):
            episode, holds = _Episode(self._onset_s(tick, seen), tick.t, tick.t), True
        if episode and holds:
            episode.follow(tick, ventricular, vf)
            episode.condition = self._condition(episode, seen, ventricular)
        elif episode and not self._outlasts_doubt(episode, tick, seen):
            episode = None
        self._episode = episode

        rest = (0.0, 1 - ventricular) if svt else (1 - ventricular, 0.0)
        probabilities = (*rest, ventricular - vf, vf)
        self.verdict = Verdict(probabilities, (episode.condition if episode else None) or svt)

    def _is_still(self, seen: Observation) -> bool:
        least_mv = self._settings.standstill_rms_mv / (2 if self._episode else 1)
        return max(seen.of_leads("recent_rms_mv")) < least_mv

    def _is_in_doubt(self, tick: Tick, seen: Observation, ventricular: float) -> bool:
        """Every lead is noise; or there is artifact in a young stream with no usual beat yet."""
        is_noise = max(tick.quality) < _UNREADABLE and seen.of_beats("network_noise") > 0.5
        if is_noise and ventricular < _SURE_IN_NOISE:
            return True
        if tick.t - self._stream.start_s > _SETTLING_S or any(seen.of_leads("knows_usual")):
            return False
        return seen.of_beats("network_artifact_share") > _RESTLESS

    def _starts(self, tick: Tick, seen: Observation) -> bool:
        settings, latest = self._settings, self._probabilities[-1]
        if self._is_in_doubt(tick, seen, latest):
            return min(self._probabilities) >= settings.probability
        mean = sum(list(self._probabilities)[-_WINDOWS:]) / _WINDOWS
        is_too_short = _beats_rule_out(seen) and not _has_captured_run(list(self._beats))
        if latest < settings.run_probability or (is_too_short and mean < _BEYOND_DOUBT):
            return False
        return (
            _is_fast_run(seen)
            or latest >= settings.sure_probability
            or mean >= settings.probability
        )

    def _onset_s(self, tick: Tick, seen: Observation) -> float:
        if seen.of_beats("run_usual") == 0 and seen.of_beats("run_bpm") > 100:
            return seen.run[0].t
        return max(tick.t - RECENT_S, self._stream.start_s)

    def _outlasts_doubt(self, episode: _Episode, tick: Tick, seen: Observation) -> bool:
        """Artifact does not end an episode, the less the longer it is. Usual beats do."""
        has_beats = seen.of_beats("run_usual") >= 3 and seen.of_beats("run_age_s") < RECENT_S
        patience_s = min(self._settings.hold_s, (episode.last_s - episode.first_s) / 2)
        return tick.t - episode.last_s <= (min(1, patience_s) if has_beats else patience_s)

    def _condition(
        self, episode: _Episode, seen: Observation, ventricular: float
    ) -> Condition | None:
        settings, lasted_s = self._settings, episode.last_s - episode.first_s
        was = episode.condition.kind if episode.condition else None
        # VF seldom turns back into VT, so that takes much firmer evidence.
        is_vf = (
            episode.vt < _BEYOND_DOUBT if was is Kind.VF else episode.vf >= settings.vf_probability
        )
        bpm = rate_bpm(seen)
        # The rate that chaos seems to have is that of artifact, such as chest compressions.
        has_no_rate = bpm <= settings.vt_bpm and fibrillation(seen, settings.flutter_bpm) > _CHAOTIC
        is_short = RUN_BEATS + lasted_s * bpm / 60 < settings.vt_beats
        if not (is_vf or was or has_no_rate) and (bpm <= settings.vt_bpm or is_short):
            return None
        leads = [self._stream.leads[lead] for lead in sorted(seen.leads)]
        describe = describe_vf if is_vf or has_no_rate else describe_vt
        summary, evidence = describe(seen, " and ".join(leads))
        evidence |= {"leads": leads, "probability": ventricular}
        kind = Kind.VF if is_vf else Kind.VT
        if episode.condition and kind is was:
            onset_s = episode.condition.onset
        elif is_vf:
            onset_s = max(episode.onset_s, episode.chaotic_s - RECENT_S)
        else:  # The episode may have begun as VF, or too slow for VT.
            onset_s = max(episode.onset_s, episode.last_s - (RECENT_S if was else WINDOW_S))
        return Condition(kind, onset_s, summary, evidence, until=episode.last_s)


def _is_fast_run(seen: Observation) -> bool:
    """The textbook rule, with room for one fusion beat."""
    is_ventricular = (
        seen.of_beats("run_usual") == 0 and seen.of_beats("run_ventricular") >= RUN_BEATS - 1
    )
    return is_ventricular and seen.of_beats("run_brisk_bpm") > 100


def _has_captured_run(beats: list[Beat]) -> bool:
    """Enough ventricular beats over 100/min, with one between them that the sinus node captured."""
    runs = (beats[first : first + RUN_BEATS + 1] for first in range(len(beats) - RUN_BEATS))
    return any(
        sum(beat.label == "V" for beat in run) >= RUN_BEATS
        and 60 * RUN_BEATS / (run[-1].t - run[0].t) > 100
        for run in runs
    )


def _beats_rule_out(seen: Observation) -> bool:
    """Clean beats show a run that is too short."""
    are_sure = seen.of_beats("run_clean") == RUN_BEATS and seen.of_beats("run_age_s") < RECENT_S
    are_sure &= rate_bpm(seen) < 1.2 * seen.of_beats("run_brisk_bpm")  # Else some were missed.
    ventricular = seen.of_beats("run_ventricular")
    return are_sure and ventricular > 0 and (seen.of_beats("run_usual") > 0 or ventricular < 3)
