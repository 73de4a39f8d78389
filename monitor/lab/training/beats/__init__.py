"""Trains the beat detector and classifier, and scores them on patients they have not seen."""

import functools
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from monitor.analyzers.beats import BeatAnalyzer
from monitor.config.profile import load_config
from monitor.events import Values
from monitor.lab.training.beats import fitting
from monitor.lab.training.beats.augmentation import NOISE_RECORDS
from monitor.lab.training.beats.clips import read_clip, read_samples
from monitor.lab.training.beats.corpus import Corpus
from monitor.learning.model_file import Arrays, Card, Model
from monitor.pipeline.runs import parallel_map, run_record
from monitor.scoring.beats import score_beats
from monitor.scoring.folds import MITDB_TEST, patient_folds, patient_of
from monitor.scoring.measures import Measures, summarize
from monitor.scoring.reference import read_reference
from replay.physionet.catalog import record_names

SEED = 1
FOLDS = 2

_FOLD_EFFORT = 0.4
_KEPT_APART = {patient_of(name) for name in (*MITDB_TEST, "mitdb/118", "mitdb/119")}
"""The test patients of mitdb, and the two that the noise stress records are made from."""
_RESTING_RECORDS = 800


def train(jobs: int | None) -> Iterable[Model]:
    """The `beats` model."""
    names = training_records()
    folds = patient_folds(names, FOLDS, SEED)
    tasks = [([name for name in names if name not in fold], _FOLD_EFFORT) for fold in folds]
    shipped, *of_folds = parallel_map(_fit, [(names, 1.0), *tasks], "Fitting", jobs)
    yield _model(shipped, names, _cross_validate(shipped, of_folds, folds, jobs))


def training_records() -> list[str]:
    """Half of the VF databases and a third of the resting ECGs stay unseen, for checks."""
    names = [
        *record_names("mitdb"),
        *record_names("svdb"),
        *(name for name in record_names("qtdb") if name.startswith("qtdb/sele")),
        *record_names("nsrdb"),
        *record_names("cudb")[::2],
        *record_names("vfdb")[::2],
    ]
    for database in ("ludb", "ptb-xl"):
        resting = record_names(database)[:_RESTING_RECORDS]
        names += [name for index, name in enumerate(resting) if index % 3]
    return [name for name in names if patient_of(name) not in _KEPT_APART]


def _fit(task: tuple[Sequence[str], float]) -> Arrays:
    names, effort = task
    records = {name: read_clip(name) for name in names}
    corpus = functools.partial(Corpus, records, [read_samples(name) for name in NOISE_RECORDS])
    shape = fitting.fit_shape(corpus(SEED), effort)
    context = fitting.fit_context(corpus(SEED + 1), shape, effort)
    classes = fitting.fit_classes(corpus(SEED + 2), shape, context, load_config().beats, effort)
    return {
        **shape.to_arrays("shape"),
        **context.to_arrays("context"),
        **classes.to_arrays("classes"),
    }


def _cross_validate(
    shipped: Arrays, of_folds: Sequence[Arrays], folds: Sequence[Sequence[str]], jobs: int | None
) -> Values:
    """A training record is scored by the model of its fold, any other by the shipped one."""
    groups = {
        "mitdb": record_names("mitdb"),
        "mitdb test": MITDB_TEST,
        "svdb": record_names("svdb"),
        "nstdb": [name for name in record_names("nstdb") if patient_of(name) in _KEPT_APART],
    }
    names = sorted({name for group in groups.values() for name in group})
    fold_of = {name: index for index, fold in enumerate(folds) for name in fold}
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{index}.npz") for index in range(FOLDS + 1)]
        for path, arrays in zip(paths, [*of_folds, shipped], strict=True):
            _model(arrays, [], {}).save(path)
        tasks = [(name, str(paths[fold_of.get(name, FOLDS)])) for name in names]
        measures = dict(zip(names, parallel_map(_score, tasks, "Scoring", jobs), strict=True))
    return {
        label: _gross({name: measures[name] for name in group}) for label, group in groups.items()
    }


def _score(task: tuple[str, str]) -> Measures:
    name, model = task
    run = run_record(name, load_config().changed(beats={"model": model}), [[BeatAnalyzer]])
    return score_beats(read_reference(name), run.beats).measures()


def _gross(measures: Mapping[str, Measures]) -> Values:
    return {measure: summary.gross for measure, summary in summarize(measures).items()}


def _model(arrays: Arrays, names: list[str], scores: Values) -> Model:
    card = Card(
        name="beats",
        method="three perceptrons: a candidate's shape in a lead, its context, a beat's class",
        features=["waveform", "likeness to the patient's templates", "P wave", "intervals"],
        trained_on=[*names, *NOISE_RECORDS],
        split=f"by patient: {FOLDS} folds for training records, this model for all others",
        seed=SEED,
        scores=scores,
    )
    return Model(card, arrays)
