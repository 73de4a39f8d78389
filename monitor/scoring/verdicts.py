"""Scores yes-or-no verdicts on windows or subjects."""

import math

import numpy as np
from numpy.typing import ArrayLike
from sklearn.metrics import roc_auc_score


def score_verdicts(truth: ArrayLike, score: ArrayLike, threshold: float = 0.5) -> dict[str, float]:
    """Se, Sp and their mean in per cent for `score >= threshold`, and the area under the ROC curve.

    What needs a class that is absent is NaN.
    """
    ill, scores = np.asarray(truth, bool), np.asarray(score, np.float64)
    se = float(100 * np.mean(scores[ill] >= threshold)) if ill.any() else math.nan
    sp = float(100 * np.mean(scores[~ill] < threshold)) if not ill.all() else math.nan
    auc = math.nan if math.isnan(se + sp) else float(roc_auc_score(ill, scores))
    return {"n": len(ill), "se": se, "sp": sp, "balanced_accuracy": (se + sp) / 2, "auc": auc}
