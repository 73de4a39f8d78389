"""Fits the three networks, each on what the ones before it find. `effort` scales data and steps."""

from collections.abc import Iterable

import numpy as np

from monitor.analyzers.beats.classifier import CLASSES, FEATURE_SIZE
from monitor.analyzers.beats.detector import CONTEXT_SIZE
from monitor.config.beats import BeatSettings
from monitor.lab.training.beats import examples
from monitor.lab.training.beats.corpus import Corpus
from monitor.lab.training.network import fit_network
from monitor.learning.network import Network


def fit_shape(corpus: Corpus, effort: float) -> Network:
    """The network that judges one candidate in one lead."""
    found = (examples.shape_examples(clip, corpus.rng) for clip in corpus.clips(90 * effort, 0.5))
    return _fit(corpus, found, (96, 48), 70_000 * effort, 0.03)


def fit_context(corpus: Corpus, shape: Network, effort: float) -> Network:
    """The network that decides. Its features depend on its own decisions, so it learns twice."""
    context = _pass_through(CONTEXT_SIZE, 1)
    found: list[examples.Examples] = []
    for hours, steps in ((10, 6_000), (60, 20_000)):
        for clip in corpus.clips(hours * effort, 0.55):
            decisions = examples.decide(clip, shape, context)
            found.append(examples.context_examples(clip, decisions, corpus.rng))
        context = _fit(corpus, found, (64, 32), steps * effort, 0.15)
    return context


def fit_classes(
    corpus: Corpus, shape: Network, context: Network, settings: BeatSettings, effort: float
) -> Network:
    """The network that labels the beats."""
    untrained = _pass_through(FEATURE_SIZE, len(CLASSES))
    found = (
        examples.class_examples(
            clip, examples.decide(clip, shape, context), untrained, settings, corpus.rng
        )
        for clip in corpus.clips(130 * effort, 0.25)
    )
    return _fit(corpus, found, (64, 32), 16_000 * effort, 0.3)


def _fit(
    corpus: Corpus,
    found: Iterable[examples.Examples],
    hidden: tuple[int, int],
    steps: float,
    decay: float,
) -> Network:
    features, targets = (np.concatenate(side) for side in zip(*found, strict=True))
    seed = int(corpus.rng.integers(1 << 32))
    return fit_network(features, targets, hidden, int(steps), seed, decay)


def _pass_through(inputs: int, outputs: int) -> Network:
    """Gives its first input, which for the context network is the leads' vote on the shape."""
    first = np.zeros((inputs + 1, 1), np.float32)
    first[0], first[-1] = 1, 10
    last = np.tile(np.array([[1], [-10]], np.float32), outputs)
    return Network(first, np.array([[1], [0]], np.float32), last)
