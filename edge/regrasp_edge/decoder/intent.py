"""Evidence over time becomes intent."""

import math
from collections.abc import Sequence

from regrasp_edge.bundle.manifest import REST
from regrasp_edge.decoder.decoder import Decision
from regrasp_edge.decoder.settings import IntentSettings
from regrasp_edge.signal import HOP_S

LEAST_PROBABILITY = 0.01  # No window counts as surer than this, so one alone decides little.


class Intent:
    """Averages log-probabilities over the last `smoothing_s` or so, and fires at a threshold.

    `moving` are the classes that may fire; the default is all but rest.
    """

    def __init__(
        self, classes: Sequence[str], settings: IntentSettings, moving: Sequence[str] | None = None
    ) -> None:
        self._classes = classes
        self._moving = [c for c in classes if c != REST and (moving is None or c in moving)]
        self._threshold = settings.threshold
        self._memory = math.exp(-HOP_S / settings.smoothing_s) if settings.smoothing_s else 0.0
        self._scores = [0.0] * len(classes)
        # Clearing would hide a model that is stuck on one answer, so a second copy is kept whole.
        self._uncleared = [0.0] * len(classes)
        self._spent: set[str] = set()

    @property
    def evidence(self) -> dict[str, float]:
        """For each class, from 0 to 1. With no evidence, all are equal."""
        return self._shares(self._scores)

    def clear(self) -> None:
        """Forget the evidence so far: at each movement, fault and cue."""
        self._scores = [0.0] * len(self._classes)

    def update(self, decision: Decision) -> str | None:
        """Take the next decision, and return a class if it is now intended.

        A class that has fired must fall below the threshold before it can fire again.
        """
        p = None if decision.p is None else decision.p.tolist()
        if p is None or not math.isfinite(sum(p)):
            self._scores = [self._memory * score for score in self._scores]
            return None
        logs = [math.log(max(share, LEAST_PROBABILITY)) for share in p]
        self._scores = self._blend(self._scores, logs)
        self._uncleared = self._blend(self._uncleared, logs)
        if self._spent:
            lasting = self._shares(self._uncleared)
            self._spent = {name for name in self._spent if lasting[name] >= self._threshold}

        evidence = self.evidence
        best = max(evidence, key=evidence.__getitem__)
        if best not in self._moving or best in self._spent or evidence[best] < self._threshold:
            return None
        self._spent.add(best)
        self._uncleared = self._scores
        self.clear()
        return best

    def _blend(self, scores: list[float], logs: list[float]) -> list[float]:
        keep = self._memory
        return [keep * score + (1 - keep) * log for score, log in zip(scores, logs, strict=True)]

    def _shares(self, scores: list[float]) -> dict[str, float]:
        raised = [math.exp(score) for score in scores]
        total = sum(raised)
        return {name: value / total for name, value in zip(self._classes, raised, strict=True)}
