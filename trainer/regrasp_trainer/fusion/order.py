"""Fusions that take an order statistic of each class's probabilities (Ahangi 2012, 3.4)."""

from typing import ClassVar

import numpy as np

from regrasp_edge.arrays import Floats, Ints
from regrasp_trainer import rules
from regrasp_trainer.fusion.base import Fusion, shares
from regrasp_trainer.parts import register


class QuantileFusion(Fusion):
    """A class's support is a quantile of what the members give it: 0 is their minimum."""

    allowed: ClassVar = {"quantile": rules.SHARE}
    learns = False

    def __init__(self, quantile: float = 0.5) -> None:
        self.quantile = quantile

    def _fit(self, X: Floats, y: Ints, trials: Ints) -> None:
        """There is nothing to learn."""

    def _probabilities(self, X: Floats) -> Floats:
        return shares(np.quantile(self._by_member(X), self.quantile, axis=1))


for name, quantile in (("minimum", 0.0), ("median", 0.5), ("maximum", 1.0)):
    summary = f"the {name} of the members' probabilities"
    register("fusion", name, summary, QuantileFusion, quantile=quantile)
