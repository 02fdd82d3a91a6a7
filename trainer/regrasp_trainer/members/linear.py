"""Linear members that stay fast on thousands of windows. All weigh the classes equally."""

import warnings
from typing import Any, ClassVar

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.svm import LinearSVC

from regrasp_edge.arrays import Floats, Ints
from regrasp_trainer import rules
from regrasp_trainer.estimators import Classifier, softmax
from regrasp_trainer.parts import register


class LinearClassifier(Classifier):
    """Probabilities are softmax(X @ weights_ + bias_), with a column for each class."""

    weights_: Floats
    bias_: Floats

    def _probabilities(self, X: Floats) -> Floats:
        return softmax(X @ self.weights_ + self.bias_)

    def _fit_like(self, model: Any, X: Floats, y: Ints, slope: float = 1.0) -> None:
        """Take the weights of a scikit-learn linear model, whose scores × slope are log-odds."""
        with warnings.catch_warnings():
            # Stopping early only regularises a little more, and a user can do nothing about it.
            warnings.simplefilter("ignore", ConvergenceWarning)
            model.fit(X, y)
        sides = np.array([[-0.5, 0.5]]) if len(model.coef_) == 1 else np.eye(len(model.coef_))
        self.weights_ = slope * model.coef_.T @ sides
        self.bias_ = slope * model.intercept_ @ sides


class Logistic(LinearClassifier):
    """Logistic regression with an L2 penalty; a smaller `C` penalises more."""

    allowed: ClassVar = {"C": rules.POSITIVE}

    def __init__(self, C: float = 0.01) -> None:
        self.C = C

    def _fit(self, X: Floats, y: Ints, trials: Ints) -> None:
        self._fit_like(LogisticRegression(C=self.C, class_weight="balanced", tol=1e-3), X, y)


class LinearSVM(LinearClassifier):
    """A linear support vector machine with squared hinge loss, each class against the rest."""

    allowed: ClassVar = {"C": rules.POSITIVE}

    def __init__(self, C: float = 0.001) -> None:
        self.C = C

    def _fit(self, X: Floats, y: Ints, trials: Ints) -> None:
        # liblinear penalises the intercept too; on centred rows it has little to do.
        model = LinearSVC(C=self.C, class_weight="balanced", dual=False, tol=1e-2)
        centre = X.mean(axis=0)
        self._fit_like(model, X - centre, y, slope=MARGIN_LOG_ODDS)
        self.bias_ -= centre @ self.weights_


# Under a squared loss a score estimates 2p - 1, and near p = 1/2 the log-odds are twice that.
MARGIN_LOG_ODDS = 2.0

register("member", "logistic", "logistic regression with an L2 penalty", Logistic)
register("member", "linear-svm", "linear SVM with squared hinge loss", LinearSVM)
