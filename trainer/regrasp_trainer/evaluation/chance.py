"""Balanced accuracy, its interval, and whether it beats chance."""

import numpy as np
from scipy.special import betainc, betaincinv

from regrasp_edge.arrays import Ints
from regrasp_edge.bundle.manifest import Score

SIGNIFICANCE = 0.01

# In cross-validation two trials each help to predict the other, so their errors are alike. With
# shuffled labels, a linear model's score then varies this many times as much as a binomial.
CROSS_VALIDATED = 1.6


def score(labels: Ints, predictions: Ints, n_classes: int, inflation: float = 1.0) -> Score:
    """Score one prediction a trial. Every class must have a trial.

    Balanced accuracy varies like plain accuracy on fewer, evenly spread trials, so the binomial
    test and the Clopper-Pearson interval are taken at that number, divided by `inflation`.
    """
    counts = np.bincount(labels, minlength=n_classes)
    accuracy = float(np.mean(np.bincount(labels, predictions == labels, n_classes) / counts))
    trials = n_classes**2 / float(np.sum(1 / counts)) / inflation
    right, wrong = accuracy * trials, (1 - accuracy) * trials
    p_value = float(betainc(right, wrong + 1, 1 / n_classes)) if right else 1.0
    return Score(
        accuracy=accuracy,
        interval=(
            float(betaincinv(right, wrong + 1, 0.025)) if right else 0.0,
            float(betaincinv(right + 1, wrong, 0.975)) if wrong else 1.0,
        ),
        chance=1 / n_classes,
        p_value=p_value,
        trials=len(labels),
        above_chance=p_value < SIGNIFICANCE,
    )
