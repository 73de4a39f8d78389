"""Streams each take once, and keeps all that does not depend on the model being trained."""

from collections.abc import Iterator
from typing import NamedTuple

from monitor.alarms.engine import AlarmEngine
from monitor.alarms.episodes import Episode, episodes
from monitor.analyzers.base import Analyzer
from monitor.analyzers.beats import BeatAnalyzer
from monitor.analyzers.rate import RateAnalyzer
from monitor.analyzers.rate.silence import proves_life
from monitor.analyzers.technical import TechnicalAnalyzer
from monitor.analyzers.tick import RATE_HZ, Tick
from monitor.analyzers.ventricular.classifier import Classifier
from monitor.analyzers.ventricular.judge import Judge
from monitor.analyzers.ventricular.observation import Observation
from monitor.analyzers.ventricular.verdict import WINDOW_S
from monitor.analyzers.ventricular.window import Window
from monitor.config.profile import Config
from monitor.events import Condition
from monitor.lab.training.ventricular.altered import altered_takes
from monitor.lab.training.ventricular.excerpts import Take, whole_take
from monitor.pipeline.ticker import sample_ticks
from monitor.scoring.challenge import BedsideAlarm, read_bedside_alarm
from monitor.scoring.reference import Span
from monitor.signal.ring import RingBuffer
from replay.stream import StreamInfo


class Moment(NamedTuple):
    """One tick. It keeps its samples only where the asystole alarm reads them."""

    tick: Tick
    seen: Observation | None
    conditions: list[Condition]
    """Of the technical analyzer."""


class Observed(NamedTuple):
    """One take, as the detector's window saw it."""

    name: str
    stream: StreamInfo
    spans: list[Span]
    altered: bool
    bedside: BedsideAlarm | None
    moments: list[Moment]


class Outcome(NamedTuple):
    """What the monitor tells of one record."""

    record: Observed
    rhythms: list[str]
    """For each moment."""
    episodes: list[Episode]


def observe(name: str, config: Config, seed: int) -> list[Observed]:
    """A record, and then its altered excerpts."""
    whole, bedside = whole_take(name), read_bedside_alarm(name)
    takes = [whole, *altered_takes(whole, seed)]
    return [
        Observed(name, take.stream, take.spans, take.altered, bedside, list(_moments(take, config)))
        for take in takes
    ]


def replay(record: Observed, classifier: Classifier, config: Config) -> Outcome:
    """Run the rest of the streaming path: the same judge and alarm rules as live."""
    judge = Judge(record.stream, config.ventricular, classifier)
    rate = RateAnalyzer(record.stream, config)
    engine = AlarmEngine(record.stream.bed, config.alarms)
    rhythms, alerts = [], []
    for tick, seen, technical in record.moments:
        verdict = judge.step(tick, seen)
        rhythms.append(verdict.rhythm)
        conditions = [*technical, verdict.condition] if verdict.condition else technical
        tick.conditions = {condition.kind for condition in conditions}
        alerts += engine.step(tick.t, [*conditions, *_conditions(rate, tick)])
    return Outcome(record, rhythms, episodes(alerts, record.moments[-1].tick.t))


def _moments(take: Take, config: Config) -> Iterator[Moment]:
    stream = take.stream
    beats, technical = BeatAnalyzer(stream, config), TechnicalAnalyzer(stream, config)
    samples = RingBuffer(WINDOW_S * RATE_HZ, len(stream.leads))
    window = Window(samples, len(stream.leads))
    no_samples = take.samples[:0].copy()
    for tick in sample_ticks(stream, [take.samples]):
        conditions = _conditions(beats, tick) + _conditions(technical, tick)
        samples.extend(tick.samples)
        seen = window.observe(tick)
        tick.samples = no_samples if any(map(proves_life, tick.beats)) else tick.samples.copy()
        yield Moment(tick, seen, conditions)


def _conditions(analyzer: Analyzer, tick: Tick) -> list[Condition]:
    return [result for result in analyzer.step(tick) if isinstance(result, Condition)]
