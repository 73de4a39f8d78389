"""Runs the detector and the classifier, and rates the leads."""

import math
from collections import deque

from monitor.analyzers.base import Analyzer, Results
from monitor.analyzers.beats.classifier import Classifier, Complex
from monitor.analyzers.beats.detector import MAX_OFFSET, Detector
from monitor.analyzers.beats.heart_rate import HeartRate
from monitor.analyzers.tick import RATE_HZ, Tick
from monitor.config.profile import Config
from monitor.learning.model_file import load_model
from monitor.learning.network import Network
from monitor.signal.outages import Outages
from replay.stream import StreamInfo

_SURE_ODDS = 1.0
_HIDES_A_BEAT = RATE_HZ // 10
"""So many missing samples can hold a QRS complex."""
_LONG_RR_S = 1.5
_PULSE_LEAD_S = (-0.02, 0.16)
"""How long before the centre of a complex the pulse comes that paced it."""
_WORTH_A_SWITCH = 0.15
"""How much better than the best lead so far another one must be."""


class BeatAnalyzer(Analyzer):
    """Sets a tick's beats, heart rate and lead quality."""

    name = "beats"
    needs_samples = False
    prompt = True

    def __init__(self, stream: StreamInfo, config: Config) -> None:
        super().__init__(stream, config)
        arrays = load_model(config.beats.model).arrays
        shape, context, classes = (
            Network.from_arrays(arrays, name) for name in ("shape", "context", "classes")
        )
        self._limits = config.technical
        self._detector = Detector(len(stream.leads), shape, context, config.beats.overdue_s)
        self._classifier = Classifier(classes, config.beats)
        self._heart_rate = HeartRate(config.beats)
        self._outages = Outages(len(stream.leads))
        self._pulses_s: deque[float] = deque(maxlen=16)
        self._best_lead = 0
        self._last_t = math.nan
        self._blind_until = self._noisy_until = -math.inf

    def step(self, tick: Tick) -> Results:
        if self.stream.leads:
            out, blind = self._find_outages(tick)
            if blind:
                self._blind_until = tick.start_s + len(tick.samples) / RATE_HZ
            self._find_beats(tick)
            self._rate_leads(tick, out)
        hr_bpm = self._heart_rate.update(tick.beats, tick.beats_until)
        tick.hr_bpm = hr_bpm if any(tick.quality) or not self.stream.leads else None
        return ()

    def _find_outages(self, tick: Tick) -> tuple[list[bool], bool]:
        """Which leads are off or missing, and whether a beat could have gone unseen."""
        runs = self._outages.longest(tick.samples)
        off, gap = self._limits.lead_off_s * RATE_HZ, self._limits.data_gap_s * RATE_HZ
        out = [constant >= off or missing >= gap for constant, missing in runs]
        if not tick.partial and all(constant >= off for constant, _ in runs):
            self._detector.relearn()
        return out, all(constant >= off or missing >= _HIDES_A_BEAT for constant, missing in runs)

    def _find_beats(self, tick: Tick) -> None:
        self._pulses_s.extend(tick.pacing_pulses)
        decisions = self._detector.feed(tick.samples)
        if tick.final:
            decisions += self._detector.finish()
        for sample, odds, _, morphology in decisions:
            if odds > 0:
                t = self.stream.start_s + sample / RATE_HZ
                after_pulse = any(
                    _PULSE_LEAD_S[0] <= t - pulse_s <= _PULSE_LEAD_S[1]
                    for pulse_s in self._pulses_s
                )
                found = Complex(t, self._interval_s(t), morphology, odds > _SURE_ODDS, after_pulse)
                tick.beats += self._classifier.add(found)
                self._last_t = t
        known_s = self.stream.start_s + max(self._detector.decided - MAX_OFFSET, 0) / RATE_HZ
        tick.beats += self._classifier.release(known_s, tick.final)
        tick.beats_until = tick.t if tick.final else min(known_s, self._classifier.waiting_since)

    def _interval_s(self, t: float) -> float:
        rr_s = t - self._last_t
        lost_in_noise = rr_s > _LONG_RR_S and self._last_t < self._noisy_until
        return math.nan if lost_in_noise or self._last_t < self._blind_until else rr_s

    def _rate_leads(self, tick: Tick, out: list[bool]) -> None:
        rated = zip(self._detector.quality(), out, strict=True)
        quality = tick.quality = tuple(0.0 if is_out else value for value, is_out in rated)
        best = max(quality)
        if best > quality[self._best_lead] + min(_WORTH_A_SWITCH, best / 2):
            self._best_lead = quality.index(best)
        tick.best_lead = self._best_lead
        if best < self._limits.noise_below:
            self._noisy_until = tick.start_s
