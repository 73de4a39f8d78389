"""Describes a beat's morphology beside the patient's usual beat, and learns from it."""

import math

import numpy as np

from monitor.analyzers.beats.families import (
    COUNT,
    PREVIOUS,
    SINUS,
    Families,
    admit,
    learn_shape,
    learn_traits,
    match,
    nearest_family,
    usual_family,
)
from monitor.analyzers.beats.leads import (
    IS_NOISY,
    IS_PACED,
    IS_QRS,
    IS_VENTRICULAR,
    pool,
    probability,
)
from monitor.signal.arrays import Floats32, Records
from monitor.signal.jit import kernel
from monitor.signal.templates import (
    MAX_SHIFT,
    P_WAVE,
    QRS,
    SEGMENT,
    T_WAVE,
    compare,
    log_width,
    qrs_samples,
)

_BY_LEAD = 22
VENTRICULAR, PACED, NOISE, LIKENESS, LOG_WIDTH, LIKE_PREVIOUS, UNUSUAL = range(7)
P_LIKENESS, P_LIKE_PREVIOUS = 7, 8
"""The first values of a morphology, which are means over the leads."""
BEST_P_LIKENESS = _BY_LEAD + P_LIKENESS
WIDTH_S = 3 * _BY_LEAD
IS_USUAL = WIDTH_S + 2
MORPHOLOGY_SIZE = WIDTH_S + 19


@kernel
def _distance(correlation: float, size: float, other_size: float) -> float:
    """From 0 for equal waves, through 1 for unrelated ones."""
    return math.sqrt(1.0001 - 2 * correlation * size * other_size / (size**2 + other_size**2))


@kernel
def _log_ratio(size: float, usual_size: float) -> float:
    return min(max(math.log(size / usual_size), -2.0), 2.0)


@kernel
def _describe_qrst(
    wave: Floats32, usual: Floats32, state: Records, rate: float, out: Floats32
) -> None:
    likeness, size, usual_size = compare(wave, usual, QRS)
    distance = _distance(likeness, size, usual_size)
    out[LIKENESS], out[9], out[10] = likeness, distance, _log_ratio(size, usual_size)
    out[UNUSUAL] = math.log((distance + 0.03) / (state["qrs_scatter"] + 0.03))
    out[11], out[12] = out[LOG_WIDTH] - log_width(usual), math.log(state["qrs_scatter"] + 0.03)
    state["qrs_scatter"] += rate * (distance - state["qrs_scatter"])
    likeness, size, usual_size = compare(wave, usual, T_WAVE)
    out[13], out[14] = likeness, _log_ratio(size, usual_size)


@kernel
def _describe_p_wave(
    wave: Floats32, sinus: Floats32, previous: Floats32, state: Records, rate: float, out: Floats32
) -> None:
    likeness, size, sinus_size = compare(wave, sinus, P_WAVE)
    distance = _distance(likeness, size, sinus_size)
    out[P_LIKENESS], out[15] = likeness, _log_ratio(size, sinus_size)
    out[16] = math.log((distance + 0.05) / (state["p_scatter"] + 0.05))
    out[17], out[18] = state["p_likeness"], sinus_size / (sinus_size + 0.02)
    out[P_LIKE_PREVIOUS], out[19] = compare(wave, previous, P_WAVE)[0], state["p_steadiness"]
    state["p_scatter"] += rate * (distance - state["p_scatter"])
    state["p_likeness"] += rate * (likeness - state["p_likeness"])
    state["p_steadiness"] += 0.08 * (out[P_LIKE_PREVIOUS] - state["p_steadiness"])


@kernel
def _describe_family(traits: Records, family: int, out: Floats32) -> None:
    own, total = traits[family], 1e-9
    for other in range(COUNT):
        total += traits[other]["count"]
    out[0] = own["count"] / total
    out[1] = own["count"] / (own["count"] + 4)
    out[2] = own["ventricular"]
    out[3] = own["paced"]
    out[4] = own["prematurity"]
    out[5] = math.log(own["rr_s"])
    out[6] = own["log_width"]


@kernel
def describe_and_learn(
    families: Families,
    leads: Records,
    waves: Floats32,
    votes: Floats32,
    weights: Floats32,
    cleanness: Floats32,
    timing: tuple[float, float, float],
    morphology: Floats32,
) -> int:
    """Write a beat's morphology and add it to its family. Gives its offset from the candidate."""
    count, templates, seen = len(leads), families.templates, families.seen
    rr_s, prematurity, on_time = timing
    fits = np.empty((count, 2), np.float32)
    usual = usual_family(families.traits)
    nearest, shift, similarity = nearest_family(families, usual, waves, weights, fits)
    family, is_new = admit(families, nearest, similarity, usual)
    shift = MAX_SHIFT if is_new else shift
    segments = np.empty((count, SEGMENT), np.float32)
    for lead in range(count):
        for at in range(SEGMENT):
            segments[lead, at] = waves[lead, shift + at]

    by_lead = np.zeros((count, _BY_LEAD), np.float32)
    deviation = np.empty(count, np.float32)
    usual_shift = match(families, usual, waves, weights, fits)[0]
    match(families, PREVIOUS, waves, weights, fits)
    ventricular = paced = width = clean = 0.0
    for lead in range(count):
        out, weight = by_lead[lead], weights[lead]
        out[VENTRICULAR], out[PACED] = votes[lead, IS_VENTRICULAR], votes[lead, IS_PACED]
        out[NOISE], out[LOG_WIDTH] = probability(votes[lead, IS_NOISY]), log_width(segments[lead])
        out[LIKE_PREVIOUS], out[20], out[21] = fits[lead, 0], fits[lead, 1], votes[lead, IS_QRS]
        # Without a template the beat is its own.
        wave = waves[lead, usual_shift:]
        template = templates[usual, lead] if seen[usual, lead] else wave
        sinus = templates[SINUS, lead] if seen[SINUS, lead] else wave
        rate = 0.08 * cleanness[lead] if seen[usual, lead] and family == usual else 0.0
        _describe_qrst(wave, template, leads[lead], rate, out)
        _describe_p_wave(wave, sinus, templates[PREVIOUS, lead], leads[lead], rate * on_time, out)
        deviation[lead] = math.exp(out[UNUSUAL])
        ventricular += weight * probability(out[VENTRICULAR])
        paced += weight * probability(out[PACED])
        width += weight * out[LOG_WIDTH]
        clean += weight * cleanness[lead]
    pool(by_lead, weights, deviation, morphology)

    learn_shape(families, family, segments, cleanness, 1.0)
    learn_shape(families, PREVIOUS, segments, cleanness, 1.0)
    if family == usual:
        learn_shape(families, SINUS, segments, cleanness, on_time)
    learn_traits(
        families.traits, family, usual, (ventricular, paced, prematurity, rr_s, width), clean
    )
    if families.traits[usual]["count"] == 0:
        usual = family
    morphology[WIDTH_S] = qrs_samples(templates[family], weights) / 250
    morphology[WIDTH_S + 1] = qrs_samples(templates[usual], weights) / 250
    morphology[IS_USUAL] = family == usual
    morphology[WIDTH_S + 3] = max(similarity, 0.0)
    morphology[WIDTH_S + 4] = count > 1
    _describe_family(families.traits, family, morphology[WIDTH_S + 5 :])
    _describe_family(families.traits, usual, morphology[WIDTH_S + 12 :])
    return shift - MAX_SHIFT
