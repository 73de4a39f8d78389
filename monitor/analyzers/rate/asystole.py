"""Tells asystole from the other reasons for which no beat is found."""

import math

import numpy as np

from monitor.analyzers.tick import RATE_HZ, Tick
from monitor.config.rate import RateSettings
from monitor.events import Beat, Condition, Kind
from monitor.signal.ring import RingBuffer
from monitor.signal.waveform import STUCK, WAVE, WAVE_HZ, split_bands
from replay.stream import Samples, StreamInfo

_RECENT_S = 5
_VF_LAG_S = 1.5
"""VF has no beats either. It ends about this long before the monitor knows."""
_GOOD_QUALITY = 0.6
"""Below this, the beat detector may have missed beats."""
_T_WAVE_S = 0.6
_SHORTEST_S = 1.5
"""A shorter silence is not looked into."""


def _is_qrs(beat: Beat) -> bool:
    """A doubtful beat unlike the patient's own may be a P wave or artifact in asystole."""
    return beat.clean or beat.likeness > 0.6


class Asystole:
    """Follows the time since the last beat."""

    def __init__(self, stream: StreamInfo, settings: RateSettings) -> None:
        self._stream = stream
        self._settings = settings
        self.due_s = math.inf
        self._samples = RingBuffer(_RECENT_S * RATE_HZ, len(stream.leads))
        self._since_s = self._explained_s = stream.start_s
        """The start of the silence. Only the first moves on with each overload."""
        self._doubt_s = math.inf
        """When beats last could have been missed. Before the first, this may be no ECG at all."""
        self._is_asystole = False

    def step(self, tick: Tick) -> Condition | None:
        """`asystole`, or a technical condition where the samples cannot confirm it."""
        if self._stream.leads:
            self._samples.extend(tick.samples)
        condition = self._follow(tick)
        left_s = self._since_s + self._settings.asystole_s - tick.beats_until
        self.due_s = tick.t + left_s if left_s > 0 else math.inf
        return condition

    def _follow(self, tick: Tick) -> Condition | None:
        if max(tick.quality, default=0.0) < _GOOD_QUALITY:
            self._doubt_s = max(self._doubt_s, tick.t)
        if self._stream.leads and not any(tick.quality):
            self._since_s = self._explained_s = tick.t  # `lead_off` or `data_gap` tells.
            self._is_asystole = False
            return None
        if Kind.VF in tick.conditions or Kind.VT in tick.conditions:
            self._since_s = self._explained_s = tick.t - _VF_LAG_S
            self._is_asystole = False
            return None
        beats = [beat for beat in tick.beats if _is_qrs(beat)]
        if not beats:
            return self._condition(tick, tick.beats_until) or self._unreadable(tick)
        condition = self._condition(tick, beats[0].t)
        self._since_s = self._explained_s = beats[-1].t
        self._is_asystole = False
        self._doubt_s = min(self._doubt_s, tick.t)
        return condition

    def _condition(self, tick: Tick, until_s: float) -> Condition | None:
        settings, silent_s = self._settings, until_s - self._since_s
        if silent_s < _SHORTEST_S:
            return None
        if not self._stream.leads:
            return self._gap_in_beat_times(until_s) if silent_s >= settings.asystole_s else None
        if not (self._is_asystole or tick.beats) and self._is_overloaded(
            self._samples.latest(RATE_HZ)
        ):
            self._since_s = tick.t
            return None
        if silent_s < settings.asystole_s:
            return None
        height_mv, lead = self._stillest_lead(tick.t - self._since_s - _T_WAVE_S)
        is_unexplained = until_s - max(self._since_s, self._doubt_s) >= settings.restless_asystole_s
        still_mv = settings.still_mv / (2 if Kind.NOISE in tick.conditions else 1)
        self._is_asystole |= height_mv < still_mv or is_unexplained
        if not self._is_asystole:
            return None
        summary = f"No QRS complex for {silent_s:.1f} s; lead {lead} moves by {height_mv:.2f} mV"
        evidence = {"silent_s": silent_s, "lead": lead, "height_mv": height_mv}
        return Condition(Kind.ASYSTOLE, self._since_s, summary, evidence, until=until_s)

    def _unreadable(self, tick: Tick) -> Condition | None:
        """A long silence that is no asystole must not pass for health either."""
        silent_s = tick.beats_until - self._explained_s
        if not self._stream.leads or silent_s < self._settings.restless_asystole_s:
            return None
        summary = f"No QRS complex found for {silent_s:.0f} s; artifact may hide an asystole"
        return Condition(Kind.NOISE, self._explained_s, summary, {"silent_s": silent_s})

    def _gap_in_beat_times(self, until_s: float) -> Condition | None:
        if self._since_s == self._stream.start_s:
            return None  # Annotation often starts some time into a record.
        silent_s = until_s - self._since_s
        kind = Kind.ASYSTOLE if self._settings.asystole_from_beat_times else Kind.DATA_GAP
        summary = f"No beat for {silent_s:.1f} s; beat times cannot tell asystole from lost signal"
        return Condition(kind, self._since_s, summary, {"silent_s": silent_s}, until=until_s)

    def _is_overloaded(self, samples: Samples) -> bool:
        """After such a swing in every working lead, an amplifier is blind for a while."""
        highest_mv = np.fmax.reduce(samples, initial=-np.inf)
        ranges_mv = highest_mv - np.fmin.reduce(samples, initial=np.inf)
        moving_mv = ranges_mv[ranges_mv > 0]
        return len(moving_mv) > 0 and bool(moving_mv.min() > self._settings.overload_mv)

    def _stillest_lead(self, span_s: float) -> tuple[float, str]:
        """Its height in a typical recent second. A constant lead is off, unless all of them are."""
        samples = self._samples.latest(min(round(span_s * RATE_HZ), len(self._samples)))
        candidates = []
        for lead, name in enumerate(self._stream.leads):
            bands = split_bands(samples, lead)
            seconds = np.array_split(bands[WAVE], math.ceil(bands.shape[1] / WAVE_HZ))
            heights_mv = sorted(float(np.ptp(second)) for second in seconds)
            is_off = bool(bands[STUCK, -2 * WAVE_HZ :].all())
            candidates.append((is_off, heights_mv[(len(seconds) - 1) // 2], name))
        return min(candidates)[1:]
