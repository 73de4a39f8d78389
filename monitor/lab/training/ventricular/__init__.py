"""Trains the default VF and VT detector, and cross-validates the lethal alarms by patient."""

import functools
from collections.abc import Iterable, Sequence

from monitor.analyzers.ventricular.classifier import FEATURES, Classifier
from monitor.config.profile import Config, load_config
from monitor.lab.training.ventricular.examples import Examples, examples_of
from monitor.lab.training.ventricular.excerpts import all_names
from monitor.lab.training.ventricular.figures import scores
from monitor.lab.training.ventricular.fitting import fit
from monitor.lab.training.ventricular.observed import Observed, Outcome, observe, replay
from monitor.learning.model_file import Card, Model
from monitor.pipeline.runs import parallel_map
from monitor.scoring.folds import patient_folds

SEED = 0
FOLDS = 5


def train(jobs: int | None = None) -> Iterable[Model]:
    """The model fitted to all records. Its card holds the scores of the folds."""
    config = load_config()
    work = functools.partial(observe, config=config, seed=SEED)
    takes = [take for takes in parallel_map(work, all_names(), "Measuring", jobs) for take in takes]
    examples = [examples_of(take, SEED) for take in takes]
    model = fit_model(examples)
    model.card.scores.update(scores(cross_validate(takes, examples, config)))
    return [model]


def cross_validate(
    takes: Sequence[Observed], examples: Sequence[Examples], config: Config
) -> list[Outcome]:
    """Each record, judged by a model that has seen nothing of its patient."""
    records = {take.name: take for take in takes if not take.altered}
    outcomes = []
    for held_out in patient_folds(list(records), FOLDS, SEED):
        classifier = Classifier(fit_model([each for each in examples if each.name not in held_out]))
        outcomes += [replay(records[name], classifier, config) for name in held_out]
    return outcomes


def fit_model(examples: Sequence[Examples]) -> Model:
    """A model whose card has no scores yet."""
    card = Card(
        name="ventricular",
        method="Small networks on state-space, waveform and beat features of each lead",
        features=list(FEATURES),
        trained_on=sorted({each.name for each in examples}),
        split=f"{FOLDS} folds by patient, through the streaming path",
        seed=SEED,
        scores={},
    )
    return Model(card, fit(examples, SEED))
