"""What each lead makes of a candidate, how much each is believed, and how they are pooled."""

import math

import numpy as np

from monitor.learning.network import Network, log_odds
from monitor.signal.arrays import Floats32, Ints, Records
from monitor.signal.jit import kernel
from monitor.signal.qrs import ENVELOPE, FRESH, WAVE, mean_of
from monitor.signal.templates import BEFORE, MAX_SHIFT, SEGMENT

IS_QRS, IS_VENTRICULAR, IS_PACED, IS_NOISY = range(4)
"""The outputs of the shape network."""

_LEAD = np.dtype(
    [
        ("noise", "f8"),  # The recent probability that the lead is noisy.
        ("trust", "f8"),  # How plainly it shows the beats, beside the lead that shows them best.
        ("level_mv", "f8"),  # Its envelope at a beat.
        ("last_level_mv", "f8"),
        ("qrs_scatter", "f8"),  # How far the usual beats lie from their template.
        ("p_scatter", "f8"),
        ("p_likeness", "f8"),
        ("p_steadiness", "f8"),  # How alike the P waves of successive beats are; low in AF.
    ]
)


def new_leads(count: int) -> Records:
    """The state of each lead before the first beat."""
    leads = np.zeros(count, _LEAD)
    leads["trust"] = 1.0
    leads["qrs_scatter"], leads["p_scatter"], leads["p_likeness"] = 0.2, 0.6, 0.6
    leads["p_steadiness"] = 0.5
    return leads


@kernel
def probability(odds: float) -> float:
    """From log-odds."""
    return 1 / (1 + math.exp(-odds))


@kernel
def judge_shapes(network: Network, shapes: Floats32, leads: Records) -> Floats32:
    """The log-odds of each candidate in each lead. Updates the leads' noise."""
    votes = np.empty((len(shapes), len(leads), 4), np.float32)
    for lead in range(len(leads)):
        noise = 0.0
        for candidate in range(len(shapes)):
            odds = log_odds(network, shapes[candidate, lead])
            for output in range(4):
                votes[candidate, lead, output] = min(max(odds[output], -9), 9)
            noise += probability(odds[IS_NOISY]) / len(shapes)
        leads[lead]["noise"] += 0.4 * (noise - leads[lead]["noise"])
    return votes


@kernel
def weigh(
    traces: Floats32, candidates: Ints, votes: Floats32, leads: Records
) -> tuple[Floats32, Floats32, Floats32]:
    """For each candidate: its leads' cleanness and weights, and its pooled log-odds of a QRS."""
    cleanness = np.zeros((len(candidates), len(leads)), np.float32)
    weights = np.zeros((len(candidates), len(leads)), np.float32)
    pooled = np.zeros(len(candidates), np.float32)
    for index, at in enumerate(candidates):
        total = 1e-12
        for lead in range(len(leads)):
            state = leads[lead]
            if mean_of(traces[lead, FRESH, at - 24 : at + 24]) > 0.08:
                noise = 0.7 * probability(votes[index, lead, IS_NOISY]) + 0.3 * state["noise"]
                clean = cleanness[index, lead] = 0.003 + (1 - noise) ** 2
                size_mv = max(state["level_mv"], traces[lead, ENVELOPE, at])
                weights[index, lead] = clean * (0.15 + state["trust"]) * size_mv / (size_mv + 0.04)
                total += weights[index, lead]
        for lead in range(len(leads)):
            weights[index, lead] /= total
            pooled[index] += weights[index, lead] * votes[index, lead, IS_QRS]
        if total < 1e-9:
            pooled[index] = -9
    return cleanness, weights, pooled


@kernel
def cut(traces: Floats32, at: int) -> Floats32:
    """Each lead's segment around a column, with room to shift it. The future repeats the end."""
    waves = np.empty((len(traces), SEGMENT + 2 * MAX_SHIFT), np.float32)
    for lead in range(len(traces)):
        wave = traces[lead, WAVE, at - BEFORE - MAX_SHIFT :]
        for column in range(waves.shape[1]):
            waves[lead, column] = wave[min(column, len(wave) - 1)]
    return waves


@kernel
def pool(by_lead: Floats32, weights: Floats32, emphasis: Floats32, out: Floats32) -> None:
    """Three views of any number of leads: their mean, the best, and the one of most `emphasis`."""
    size = by_lead.shape[1]
    best = striking = 0
    for lead in range(len(weights)):
        if weights[lead] > weights[best]:
            best = lead
        if weights[lead] * emphasis[lead] > weights[striking] * emphasis[striking]:
            striking = lead
    for feature in range(size):
        out[feature] = 0
        for lead in range(len(weights)):
            out[feature] += weights[lead] * by_lead[lead, feature]
        out[size + feature] = by_lead[best, feature]
        out[2 * size + feature] = by_lead[striking, feature]


@kernel
def learn_levels(
    leads: Records, traces: Floats32, at: int, votes: Floats32, cleanness: Floats32
) -> None:
    """Note how large and how plain a beat is in each lead."""
    plainest = 1e-3
    for lead in range(len(leads)):
        plainest = max(plainest, probability(votes[lead, IS_QRS]))
    for lead in range(len(leads)):
        state, level_mv = leads[lead], traces[lead, ENVELOPE, at]
        state["last_level_mv"] = level_mv
        if cleanness[lead] > 0:
            state["trust"] += 0.1 * (probability(votes[lead, IS_QRS]) / plainest - state["trust"])
            if state["level_mv"] == 0:
                state["level_mv"] = level_mv
            change = min(level_mv, 3 * state["level_mv"]) - state["level_mv"]
            state["level_mv"] += (0.01 + 0.12 * cleanness[lead]) * change
