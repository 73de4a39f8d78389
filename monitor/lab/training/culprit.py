"""Fits every way of naming the artery on the STAFF III table, and tests each on unseen patients."""

from collections.abc import Sequence
from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from monitor.analyzers.ischemia.artery_rules import RULES
from monitor.analyzers.ischemia.culprit import (
    ARTERIES,
    Basis,
    direction,
    network_inputs,
    rank_arteries,
)
from monitor.config.ischemia import Localiser
from monitor.lab.staff import Levels, Occlusion, read_occlusions
from monitor.learning.information_network import InformationNetwork
from monitor.learning.model_file import Arrays, Card, Model
from monitor.signal.arrays import Floats
from replay.leads import STANDARD_LEADS

BASES: tuple[Basis, ...] = get_args(Basis)
METHODS: tuple[str, ...] = get_args(Localiser)


class Cases(NamedTuple):
    """A row for each measurement during an occlusion."""

    deviations: list[Levels]
    arteries: list[str]
    weights: Floats
    """They sum to one for each patient."""
    usual_mv: Floats
    """The deviations of a patient without an occlusion."""

    @classmethod
    def of(cls, occlusions: Sequence[Occlusion], basis: Basis) -> "Cases":
        """The cases of these patients."""
        rows = [(st, case) for case in occlusions for st in case.deviations(basis)]
        baselines = [[case.baseline[lead] for lead in STANDARD_LEADS] for case in occlusions]
        return cls(
            [st for st, _ in rows],
            [case.artery for _, case in rows],
            np.array([1 / len(case.inflated) for _, case in rows]),
            np.median(baselines, axis=0) if basis == "level" else np.zeros(len(STANDARD_LEADS)),
        )

    def directions(self) -> Floats:
        """The input of the discriminant."""
        return np.array([direction(st, self.usual_mv) for st in self.deviations])


def fit_network(cases: Cases) -> InformationNetwork:
    """The paper's network, whose test counts patients."""
    inputs = [network_inputs(st) for st in cases.deviations]
    return InformationNetwork().fit(inputs, cases.arteries, cases.weights)


def fit(occlusions: Sequence[Occlusion], basis: Basis) -> Arrays:
    """The arrays that `rank_arteries` needs for one basis."""
    cases = Cases.of(occlusions, basis)
    discriminant = LinearDiscriminantAnalysis("lsqr", "auto").fit(
        cases.directions(), cases.arteries
    )
    arrays: dict[str, NDArray[Any]] = {
        "discriminant.usual_mv": cases.usual_mv,
        # Centred, a weight says how far a lead speaks for one artery rather than the others.
        "discriminant.weights": discriminant.coef_ - discriminant.coef_.mean(axis=0),
        "discriminant.bias": discriminant.intercept_,
        **fit_network(cases).network_.to_arrays("network."),
    }
    for name, rule in RULES.items():
        # The rule's own word counts as one patient, and every artery as a little.
        outcomes = np.eye(len(ARTERIES)) + 0.5
        for st, artery, weight in zip(cases.deviations, cases.arteries, cases.weights, strict=True):
            outcomes[ARTERIES.index(rule(st).name), ARTERIES.index(artery)] += weight
        arrays[f"{name}.outcomes"] = outcomes / outcomes.sum(axis=1, keepdims=True)
    return {f"{basis}.{name}": array for name, array in arrays.items()}


def call_arteries(st: Levels, basis: Basis, arrays: Arrays) -> dict[str, str]:
    """The artery that each method ranks first, by the monitor's own code."""
    return {name: rank_arteries(st, basis, name, arrays).suspects[0].artery for name in METHODS}


def leave_one_out(occlusions: Sequence[Occlusion], basis: Basis) -> list[dict[str, str]]:
    """Each method's call late in each occlusion, when fitted on all other patients."""
    return [
        call_arteries(
            case.deviations(basis)[-1],
            basis,
            fit([other for other in occlusions if other is not case], basis),
        )
        for case in occlusions
    ]


def train_culprit() -> Model:
    """The shipped model."""
    occlusions = read_occlusions()
    scores = {}
    for basis in BASES:
        calls = list(zip(leave_one_out(occlusions, basis), occlusions, strict=True))
        scores[f"accuracy_percent_on_{basis}"] = {
            name: round(
                100 * sum(call[name] == case.artery for call, case in calls) / len(calls), 1
            )
            for name in METHODS
        }
    card = Card(
        name="culprit",
        method="Shrunk linear discriminant, information network, and the outcomes of three rules",
        features=[f"ST at J+60 ms in {lead}" for lead in STANDARD_LEADS],
        trained_on=[f"staffiii/{case.patient}" for case in occlusions],
        split="leave one patient out",
        seed=0,
        scores=scores,
    )
    return Model(card, {**fit(occlusions, "change"), **fit(occlusions, "level")})
