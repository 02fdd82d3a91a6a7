"""Fitting the threshold of intent, by running the device's rule on out-of-fold probabilities."""

import bisect
import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from regrasp_edge.arrays import Floats
from regrasp_edge.bundle.manifest import REST
from regrasp_edge.decoder.decoder import Decision
from regrasp_edge.decoder.intent import Intent
from regrasp_edge.decoder.settings import IntentSettings
from regrasp_edge.signal import HOP_S
from regrasp_trainer.dataset import Dataset
from regrasp_trainer.evaluation import activations
from regrasp_trainer.recipes.recipe import ThresholdSettings
from regrasp_trainer.recordings.recording import Recording
from regrasp_trainer.trials import cue_end_s, rest_periods, within

MIN_REST_MINUTES = 1.0
UNFITTED_THRESHOLD = 0.75
HAND_BUSY_S = 2.0  # As in replay.

_CANDIDATES = 128
_CURVE_STEP = 6
_NO_FLAWS = np.zeros(0, dtype=np.int64)


@dataclass(frozen=True)
class OperatingPoint:
    threshold: float
    hit_share: float
    false_per_minute: float


class Rehearsal:
    """The calibration, played through the rule of intent with any threshold."""

    def __init__(self, data: Dataset, probabilities: Floats, settings: ThresholdSettings) -> None:
        self._data = data
        self._settings = settings
        self._moving = [name for name in data.classes if name != REST]
        self._decisions: list[list[Decision]] = []
        self._rests = [self._rest_of(recording) for recording in data.recordings]
        self.rest_minutes = 0.0
        for index, rests in enumerate(self._rests):
            rows = (data.window_recording == index) & np.isfinite(probabilities).all(axis=1)
            times_s = data.end_s[rows]
            pairs = zip(times_s.tolist(), probabilities[rows], strict=True)
            self._decisions.append([Decision(t_s, p, _NO_FLAWS) for t_s, p in pairs])
            # Evidence needs time to build after a gap, so that time must not dilute the rate.
            exposed = _since_gap_s(times_s) >= settings.smoothing_s
            self.rest_minutes += int((exposed & within(times_s, rests)).sum()) * HOP_S / 60
        lowest = logit(1 / len(data.classes)) + 0.02
        self._thresholds = expit(lowest + np.linspace(0, 1, _CANDIDATES) ** 2 * (4.6 - lowest))
        self._point = functools.cache(self._play)

    @property
    def has_enough_rest(self) -> bool:
        return self.rest_minutes >= MIN_REST_MINUTES

    def fitted(self) -> OperatingPoint:
        """The lowest threshold that keeps to the recipe's rate of false activations."""

        def quiet(index: int) -> bool:
            return self._point(index).false_per_minute <= self._settings.false_per_minute

        return self._point(bisect.bisect_left(range(_CANDIDATES - 1), True, key=quiet))

    def curve(self) -> list[OperatingPoint]:
        """From the lowest threshold until the hits run out."""
        points = [self.fitted()]
        for index in range(0, _CANDIDATES, _CURVE_STEP):
            points.append(self._point(index))
            if not points[-1].hit_share:
                break
        return sorted(set(points), key=lambda point: point.threshold)

    def intent_settings(self) -> IntentSettings:
        smoothing_s = self._settings.smoothing_s
        if not self.has_enough_rest:
            return IntentSettings(UNFITTED_THRESHOLD, smoothing_s, fitted=False)
        point, target = self.fitted(), self._settings.false_per_minute
        return IntentSettings(
            point.threshold, smoothing_s, point.false_per_minute <= target, target
        )

    def _rest_of(self, recording: Recording) -> list[tuple[float, float]]:
        span_s = self._data.span_s
        prompted = [(c.onset_s, cue_end_s(c, span_s)) for c in recording.cues if c.label == REST]
        return rest_periods(recording, span_s) + prompted

    def _play(self, index: int) -> OperatingPoint:
        data = self._data
        settings = IntentSettings(float(self._thresholds[index]), self._settings.smoothing_s, True)
        cues = hits = false = 0
        for recording, decisions, rests in zip(
            data.recordings, self._decisions, self._rests, strict=True
        ):
            movements = _movements(decisions, Intent(data.classes, settings))
            scored = activations.score(movements, recording, self._moving, data.span_s)
            cues, hits = cues + scored.cues, hits + scored.hits
            false += int(within(np.array([t_s for t_s, _ in movements]), rests).sum())
        return OperatingPoint(settings.threshold, hits / cues, false / self.rest_minutes)


def _movements(decisions: Iterable[Decision], intent: Intent) -> Sequence[activations.Movement]:
    movements = []
    last_s = ready_s = -math.inf
    for decision in decisions:
        if decision.t_s < ready_s:
            continue
        if decision.t_s - last_s > 1.5 * HOP_S:  # Bad signal, a gap or a movement came between.
            intent.clear()
        last_s = decision.t_s
        if label := intent.update(decision):
            movements.append((decision.t_s, label))
            ready_s = decision.t_s + HAND_BUSY_S
    return movements


def _since_gap_s(times_s: Floats) -> Floats:
    after_gap = np.diff(times_s, prepend=-np.inf) > 1.5 * HOP_S
    return np.asarray(times_s - np.maximum.accumulate(np.where(after_gap, times_s, -np.inf)))
