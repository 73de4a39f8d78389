"""Decides which candidates are beats: by shape, likeness to the templates, and rhythm."""

import math
from typing import NamedTuple

import numpy as np

from monitor.analyzers.beats.families import (
    PREVIOUS,
    Families,
    match,
    nearest_family,
    usual_family,
)
from monitor.analyzers.beats.leads import (
    IS_NOISY,
    IS_QRS,
    IS_VENTRICULAR,
    cut,
    judge_shapes,
    learn_levels,
    new_leads,
    pool,
    probability,
    weigh,
)
from monitor.analyzers.beats.morphology import MORPHOLOGY_SIZE, describe_and_learn
from monitor.analyzers.beats.timing import TIMING_SIZE, describe_timing, follow_rhythm, new_rhythm
from monitor.analyzers.tick import RATE_HZ
from monitor.learning.network import Network, log_odds
from monitor.signal import qrs
from monitor.signal.arrays import Floats32, Ints, Records
from monitor.signal.jit import kernel
from monitor.signal.qrs import ENVELOPE
from monitor.signal.templates import MAX_SHIFT, QRS, compare

_RIVALRY = 50
"""A candidate waits for those that follow within this many samples."""
DELAY = qrs.LOOKAHEAD + _RIVALRY
MAX_OFFSET = MAX_SHIFT + qrs.FILTER_DELAY
"""How much earlier than its candidate a beat can be placed."""
_REFRACTORY = 40
_SAME_COMPLEX = 65
"""So soon after a beat, a wave of an unknown shape is the other half of a wide complex."""
_REJECT_ODDS = -6.0
_PLAIN_QRS_ODDS = 4.0
_NOISE_PENALTY_ODDS = 2.5
_P_WAVE_RMS_MV = 0.08
_BY_LEAD = 13
_NOISY, _LIKE_USUAL, _LIKE_PREVIOUS = 2, 7, 9
_RIVAL = 3 * _BY_LEAD + 3
_TIMING = _RIVAL + 6
CONTEXT_SIZE = _TIMING + TIMING_SIZE


class Decision(NamedTuple):
    """What became of one candidate."""

    sample: int
    odds: float
    """Positive for a beat."""
    context: Floats32
    morphology: Floats32
    """Filled for a beat only."""


class Detector:
    """Finds the beats of one bed, `DELAY` samples after they happen.

    From `overdue_s` after a beat, a plain QRS complex in a clean signal counts whatever the context
    network says. Training goes without this safety net.
    """

    def __init__(
        self, leads: int, shape: Network, context: Network, overdue_s: float = math.inf
    ) -> None:
        self._shape, self._context = shape, context
        self._overdue = float(overdue_s * RATE_HZ)
        self._traces = qrs.Traces(leads)
        self._families = Families.empty(leads)
        self._rhythm = new_rhythm()
        self._leads = new_leads(leads)

    @property
    def decided(self) -> int:
        """The sample number before which all candidates have been decided."""
        return self._traces.origin + qrs.LENGTH - DELAY

    def quality(self) -> list[float]:
        """For each lead, how free of noise it is and how plainly it shows the beats; above 0."""
        return [
            max(1 - noise, 0.01) ** 1.3 * (0.5 + 0.5 * trust)
            for noise, trust, *_ in self._leads.tolist()
        ]

    def relearn(self) -> None:
        """Let the next beats set the usual beat, as the electrodes may have moved."""
        self._families.traits["support"] *= 0.3

    def feed(self, samples: Floats32) -> list[Decision]:
        """Take up to 1.3 s of samples, and decide on each candidate that has a chance."""
        traces = self._traces
        traces.extend(samples)
        candidates = qrs.find_candidates(traces.salience, qrs.LENGTH - DELAY - len(samples))
        shapes = qrs.describe_shapes(traces.leads, candidates)
        votes = judge_shapes(self._shape, shapes, self._leads)
        state = self._overdue, self._families, self._leads, self._rhythm
        decided = _decide(self._context, *state, traces.leads, traces.origin, candidates, votes)
        return [Decision(*decision) for decision in decided]


@kernel
def _decide(
    network: Network,
    overdue: float,
    families: Families,
    leads: Records,
    rhythm: Records,
    traces: Floats32,
    origin: int,
    candidates: Ints,
    votes: Floats32,
) -> list[tuple[int, float, Floats32, Floats32]]:
    cleanness, weights, pooled = weigh(traces, candidates, votes, leads)
    decisions = []
    for index, at in enumerate(candidates):
        sample = origin + at
        if at >= qrs.LENGTH - DELAY or sample < 0 or pooled[index] < _REJECT_ODDS:
            continue
        since = sample - rhythm[0]["last"]
        if since < _REFRACTORY:
            continue
        context, morphology = (
            np.zeros(CONTEXT_SIZE, np.float32),
            np.zeros(MORPHOLOGY_SIZE, np.float32),
        )
        waves = cut(traces, at)
        _describe_fit(families, leads, traces, at, waves, votes[index], weights[index], context)
        _describe_rival(families, traces, candidates, index, weights, pooled, context[_RIVAL:])
        describe_timing(rhythm, sample, context[_TIMING:])
        odds = float(log_odds(network, context)[0])
        if _is_faint(leads, traces, at, waves):
            odds = min(odds, pooled[index] - _PLAIN_QRS_ODDS)
        elif since > overdue and context[_NOISY] < -4:
            odds = max(odds, pooled[index] - _PLAIN_QRS_ODDS)
        if since < _SAME_COMPLEX and context[_LIKE_PREVIOUS] < 0.3 and context[_LIKE_USUAL] < 0.7:
            odds = min(odds, -1.0)
        if _all_leads_noisy(leads, cleanness[index]):
            odds -= _NOISE_PENALTY_ODDS
        timing = follow_rhythm(rhythm, sample, odds)
        if odds > 0:
            own_votes, clean = votes[index], cleanness[index]
            sample += describe_and_learn(
                families, leads, waves, own_votes, weights[index], clean, timing, morphology
            )
            learn_levels(leads, traces, at, own_votes, clean)
        decisions.append((max(sample - qrs.FILTER_DELAY, 0), odds, context, morphology))
    return decisions


@kernel
def _is_faint(leads: Records, traces: Floats32, at: int, waves: Floats32) -> bool:
    """No larger than a P wave, and far smaller than the beats. Taking it could hide an asystole."""
    for lead in range(len(leads)):
        wave = waves[lead, MAX_SHIFT:]
        is_small = traces[lead, ENVELOPE, at] < 0.3 * leads[lead]["level_mv"] + 0.006
        if not is_small or compare(wave, wave, QRS)[1] > _P_WAVE_RMS_MV:
            return False
    return True


@kernel
def _all_leads_noisy(leads: Records, cleanness: Floats32) -> bool:
    """All working leads are so noisy that chance alone would make a rhythm."""
    for lead in range(len(leads)):
        if cleanness[lead] > 0 and leads[lead]["noise"] < 0.85:
            return False
    return True


@kernel
def _log_ratio(size_mv: float, usual_mv: float) -> float:
    return min(max(math.log((size_mv + 1e-3) / usual_mv), -4.0), 3.0) if usual_mv > 0 else 0.0


@kernel
def _describe_fit(
    families: Families,
    leads: Records,
    traces: Floats32,
    at: int,
    waves: Floats32,
    votes: Floats32,
    weights: Floats32,
    out: Floats32,
) -> None:
    """How a candidate compares with the usual beat, the last one, and its nearest family."""
    count = len(leads)
    fits = np.empty((3, count, 2), np.float32)
    usual = usual_family(families.traits)
    match(families, usual, waves, weights, fits[0])
    match(families, PREVIOUS, waves, weights, fits[1])
    nearest = nearest_family(families, usual, waves, weights, fits[2])[0]
    by_lead = np.empty((count, _BY_LEAD), np.float32)
    emphasis = np.empty(count, np.float32)
    for lead in range(count):
        row, state, size_mv = by_lead[lead], leads[lead], traces[lead, ENVELOPE, at]
        row[0], row[1] = votes[lead, IS_QRS], votes[lead, IS_VENTRICULAR]
        row[_NOISY], row[3] = votes[lead, IS_NOISY], state["noise"]
        row[4] = _log_ratio(size_mv, state["level_mv"])
        row[5] = _log_ratio(size_mv, state["last_level_mv"])
        row[6] = _log_ratio(size_mv, 0.2)
        for fit in range(3):
            column = _LIKE_USUAL + 2 * fit
            row[column], row[column + 1] = fits[fit, lead, 0], fits[fit, lead, 1]
        emphasis[lead] = math.exp(row[0] / 2)
    pool(by_lead, weights, emphasis, out)

    rest = out[3 * _BY_LEAD :]
    members = families.traits[nearest]["count"]
    rest[0], rest[1] = members / (members + 4), families.traits[usual]["ventricular"]
    rest[2] = count > 1


@kernel
def _describe_rival(
    families: Families,
    traces: Floats32,
    candidates: Ints,
    index: int,
    weights: Floats32,
    pooled: Floats32,
    out: Floats32,
) -> None:
    """The best of the candidates that follow too closely for both to be beats."""
    rival = index
    for other in range(index + 1, len(candidates)):
        is_better = rival == index or pooled[other] > pooled[rival]
        if candidates[other] - candidates[index] <= _RIVALRY and is_better:
            rival = other
    out[0] = -9
    if rival == index or pooled[rival] < _REJECT_ODDS:
        return
    waves, fits = cut(traces, candidates[rival]), np.empty((len(traces), 2), np.float32)
    lag = candidates[rival] - candidates[index]
    out[0], out[1] = pooled[rival], 1 - lag / (2 * _RIVALRY)
    out[2] = probability(pooled[rival] - pooled[index])
    out[3] = out[2] * (lag < _REFRACTORY)
    for slot, family in enumerate((usual_family(families.traits), PREVIOUS)):
        out[4 + slot] = max(match(families, family, waves, weights[rival], fits)[1], -0.5)
