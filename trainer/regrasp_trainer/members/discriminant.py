"""Linear discriminant analysis."""

from typing import ClassVar

import numpy as np

from regrasp_edge.arrays import Floats, Ints
from regrasp_trainer import rules
from regrasp_trainer.estimators import one_hot
from regrasp_trainer.folds import class_weights
from regrasp_trainer.members.linear import LinearClassifier
from regrasp_trainer.parts import register


class LDA(LinearClassifier):
    allowed: ClassVar = {"shrinkage": rules.SHARE}

    def __init__(self, shrinkage: float = 0.1) -> None:
        self.shrinkage = shrinkage

    def _fit(self, X: Floats, y: Ints, trials: Ints) -> None:
        means = one_hot(y).T @ X / np.bincount(y)[:, None]
        within = (X - means[y]) * np.sqrt(class_weights(y) / len(y))[:, None]
        scatter = within.T @ within
        ridge = (self.shrinkage + 1e-9) * np.trace(scatter) / len(scatter) + 1e-12
        scatter = (1 - self.shrinkage) * scatter + ridge * np.eye(len(scatter))
        self.weights_ = np.linalg.solve(scatter, means.T)
        self.bias_ = -0.5 * (means.T * self.weights_).sum(axis=0)


register("member", "lda", "linear discriminant analysis with shrinkage", LDA)
