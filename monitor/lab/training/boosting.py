"""Fits the trees of `monitor.learning.trees`."""

from typing import NamedTuple

from sklearn.ensemble import HistGradientBoostingClassifier

from monitor.learning.trees import Trees
from monitor.signal.arrays import Bools, Floats


class Boosting(NamedTuple):
    """How many trees are grown, and how closely they may fit."""

    trees: int
    rate: float
    leaves: int
    leaf_size: int
    penalty: float
    feature_share: float


def fit_trees(
    features: Floats, truth: Bools, boosting: Boosting, seed: int, weights: Floats | None = None
) -> Trees:
    """All the trees are kept: stopping early would split a patient's rows at random."""
    classifier = HistGradientBoostingClassifier(
        learning_rate=boosting.rate,
        max_iter=boosting.trees,
        max_leaf_nodes=boosting.leaves,
        min_samples_leaf=boosting.leaf_size,
        l2_regularization=boosting.penalty,
        max_features=boosting.feature_share,
        max_bins=63,
        early_stopping=False,
        random_state=seed,
    )
    return Trees.from_sklearn(classifier.fit(features, truth, sample_weight=weights))
