"""Scores the runs of records against whatever their annotations allow."""

import functools
import logging
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from monitor.config.profile import Config, load_config
from monitor.events import Kind
from monitor.journal.reader import JournalReader, RunRecord
from monitor.learning.model_file import Card
from monitor.pipeline.parallel import parallel_imap
from monitor.pipeline.runs import Run, run_beat_times, run_record
from monitor.scoring.beats import LEARNING_S, BeatScore, score_beats
from monitor.scoring.challenge import WINDOW_S, BedsideAlarm, read_bedside_alarm
from monitor.scoring.episodes import EPISODE_MEASURES, EPISODE_TYPES, score_episodes
from monitor.scoring.folds import patient_of
from monitor.scoring.measures import Measures, Ratio
from monitor.scoring.peers import run_peer
from monitor.scoring.reference import Reference, read_reference
from monitor.scoring.selection import locate_wfdb, short_name
from replay.errors import InputError
from replay.toml_file import validate

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Protocol:
    """What is run, and what it is compared with."""

    reference: str = "atr"
    learning_s: float = LEARNING_S
    beats: str | None = None
    """The annotation file that gives beat times in place of the signal."""
    detector: str | None = None
    """A peer that runs in place of the monitor."""


@dataclass(slots=True)
class RecordScore:
    """All that was measured on one record."""

    name: str
    hours: float
    trained: list[str]
    """The models that were fitted on this patient."""
    measures: Measures = field(default_factory=dict)
    beats: BeatScore | None = None
    bedside_alarm: BedsideAlarm | None = None
    annotated: bool = False
    marked: set[str] = field(default_factory=set)
    """The episode types of which the annotations show that their authors looked for them."""


Outcome = RecordScore | InputError
"""A record that cannot be scored gives its error, and does not stop the others."""


def assess_records(
    names: Sequence[str],
    config: Config,
    protocol: Protocol,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> list[Outcome]:
    """Analyze and score each record."""
    work = functools.partial(_assess_record, config=config, protocol=protocol)
    return _without_unmarked(parallel_imap(work, names, "Scoring", jobs, scheduler))


def assess_journal(path: Path, protocol: Protocol, run_id: int | None = None) -> list[Outcome]:
    """Score the beds of one run in a journal: by default of the latest."""
    outcomes: list[Outcome] = []
    with JournalReader(path) as journal:
        run = _chosen_run(path, journal.runs(), run_id)
        cards = _cards_of(run)
        for bed in journal.beds(run.id):
            alerts = journal.entries(run.id, beds=[bed.bed], alerts_only=True)
            events = [*(entry.event for entry in alerts), *journal.beats(run.id, bed.bed)]
            logged = Run.of(bed.input, events, bed.start_s, bed.end_s)
            try:
                outcomes.append(_assess(logged, protocol, cards, had_signal=bool(bed.leads)))
            except InputError as error:
                outcomes.append(InputError(f"bed {bed.bed} cannot be scored: {error}"))
    if not outcomes:
        raise InputError(f"{path}: run {run.id} has no beds")
    return _without_unmarked(outcomes)


def _chosen_run(path: Path, runs: list[RunRecord], run_id: int | None) -> RunRecord:
    chosen = [run for run in runs if run_id in (None, run.id)]
    if not chosen:
        raise InputError(f"{path} has no run {run_id or 'at all'}")
    if len(chosen) > 1:
        _log.warning("scoring run %d, the latest; choose another with --run", chosen[-1].id)
    return chosen[-1]


def _cards_of(run: RunRecord) -> list[Card]:
    try:
        models = validate(Config, run.config, "journal").models()
    except InputError:  # Another release wrote the journal, or a model file has gone.
        models = load_config().models()
    if gone := set(run.models) - {model.id for model in models}:
        _log.warning("cannot tell which records trained %s", ", ".join(sorted(gone)))
    return [model.card for model in models if model.id in run.models]


def _assess_record(name: str, config: Config, protocol: Protocol) -> Outcome:
    try:
        locate_wfdb(name)  # First, as a device would never end.
        if protocol.detector:
            return _assess(run_peer(name, protocol.detector), protocol, [], had_signal=True)
        beats = protocol.beats
        run = run_beat_times(name, beats, config) if beats else run_record(name, config)
        cards = [model.card for model in config.models()]
        return _assess(run, protocol, cards, had_signal=not beats)
    except InputError as error:
        return error


def _assess(run: Run, protocol: Protocol, cards: Iterable[Card], had_signal: bool) -> RecordScore:
    path = locate_wfdb(run.name)
    name = short_name(path)
    trained = [card.name for card in cards if patient_of(name) in _patients(*card.trained_on)]
    score = RecordScore(name, (run.end_s - run.start_s) / 3600, trained)
    if Path(f"{path}.{protocol.reference}").is_file():
        reference = read_reference(run.name, protocol.reference, run.end_s)
        _compare(score, run, reference, protocol, had_signal)
    if protocol.detector:
        return score

    alarm = read_bedside_alarm(run.name)
    score.annotated |= alarm is not None
    if alarm and had_signal and run.start_s < WINDOW_S[0] and run.end_s >= WINDOW_S[1]:
        score.bedside_alarm = alarm
        score.measures |= alarm.measures(alarm.confirmed_by(run.episodes))
    alerts = Counter(episode.raised.kind for episode in run.episodes)
    for kind in Kind:
        score.measures[f"{kind}_alerts_per_h"] = Ratio(alerts[kind], score.hours, scale=1)
    return score


def _without_unmarked(outcomes: Iterable[Outcome]) -> list[Outcome]:
    """Drop the episode types that no record of a database marks: no alarm is provably false.

    One record cannot tell: one without ST notes is free of ischemia in qtdb, but not in mitdb.
    """
    outcomes = list(outcomes)
    scores = [outcome for outcome in outcomes if isinstance(outcome, RecordScore)]
    marked = {(_database(score), kind) for score in scores for kind in score.marked}
    for score in scores:
        for episode_type in EPISODE_TYPES:
            if (_database(score), episode_type) not in marked:
                for measure in EPISODE_MEASURES:
                    score.measures.pop(f"{episode_type}_{measure}", None)
    return outcomes


def _compare(
    score: RecordScore, run: Run, reference: Reference, protocol: Protocol, had_signal: bool
) -> None:
    score.annotated = True
    if len(reference.beat_times_s) and had_signal:
        start_s = run.start_s + protocol.learning_s
        beats = score_beats(reference, run.beats, start_s, run.end_s)
        score.measures |= {
            name: ratio
            for name, ratio in beats.measures().items()
            if name.startswith("qrs") or not protocol.detector  # The peers give no classes.
        }
        score.beats = None if protocol.detector else beats
    if protocol.detector:
        return
    for episode_type in EPISODE_TYPES if had_signal else ("af",):
        episodes = score_episodes(episode_type, reference, run.episodes, run.start_s, run.end_s)
        score.measures |= episodes.measures(episode_type)
        if reference.st_episodes if episode_type == "st" else reference.rhythms:
            score.marked.add(episode_type)


@functools.cache
def _patients(*names: str) -> set[str]:
    return {patient_of(short_name(Path(name))) for name in names}


def _database(score: RecordScore) -> str:
    return score.name.partition("/")[0]
