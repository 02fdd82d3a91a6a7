"""Fitting the threshold of intent, by running the device's rule on out-of-fold probabilities."""

import functools
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from regrasp_edge.arrays import Bools, Floats
from regrasp_edge.bundle.manifest import REST
from regrasp_edge.decoder.decision import Decision
from regrasp_edge.decoder.intent import Intent, evidence_of, log_odds
from regrasp_edge.decoder.settings import IntentSettings
from regrasp_edge.signal import HOP_S
from regrasp_trainer.dataset import Dataset
from regrasp_trainer.evaluation import activations
from regrasp_trainer.recipes.recipe import ThresholdSettings
from regrasp_trainer.recordings.recording import Recording
from regrasp_trainer.trials import Period, cue_end_s, rest_periods, within

MIN_REST_MINUTES = 1.0
UNFITTED_THRESHOLD = 0.5
HAND_BUSY_S = 2.0  # As in replay.

_THRESHOLDS = [evidence_of(rise) for rise in np.geomspace(8, 0.25, 64)]  # From the highest.
_GAP_S = 1.5 * HOP_S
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
        self._target = settings.false_per_minute
        self._moving = [name for name in data.classes if name != REST]
        self._rests = [_all_rest(recording, data.span_s) for recording in data.recordings]
        self._decisions: list[list[Decision]] = []
        resting = []
        for index, rests in enumerate(self._rests):
            rows = (data.window_recording == index) & np.isfinite(probabilities).all(axis=1)
            times_s, p = data.end_s[rows], probabilities[rows]
            pairs = zip(times_s.tolist(), p, strict=True)
            self._decisions.append([Decision(*pair, _NO_FLAWS) for pair in pairs])
            # Evidence needs time to build after a gap, so that time must not dilute the rate.
            resting += p[within(times_s, rests) & _settled(times_s, settings.smoothing_s)].tolist()
        self.rest_minutes = len(resting) * HOP_S / 60
        self.has_enough_rest = self.rest_minutes >= MIN_REST_MINUTES

        by_class = zip(data.classes, zip(*resting, strict=True), strict=False)
        floors = {name: float(np.mean([log_odds(p) for p in ps])) for name, ps in by_class}
        self._settings = IntentSettings(
            threshold=UNFITTED_THRESHOLD,
            smoothing_s=settings.smoothing_s,
            fitted=False,
            baseline_s=settings.baseline_s,
            resting_log_odds={name: floors[name] for name in self._moving if self.has_enough_rest},
        )
        self._point = functools.cache(self._play)

    def fitted(self) -> OperatingPoint:
        """The lowest threshold from which all keep to the recipe's rate of false activations.

        Where higher ones lose no hit, it is halfway up them, which leaves a margin on both sides.
        """
        points = map(self._point, _THRESHOLDS)
        quiet = list(itertools.takewhile(lambda p: p.false_per_minute <= self._target, points))
        if not quiet:
            return self._point(_THRESHOLDS[0])
        as_good = list(
            itertools.takewhile(lambda p: p.hit_share >= quiet[-1].hit_share, quiet[::-1])
        )
        return as_good[(len(as_good) - 1) // 2]

    def curve(self) -> list[OperatingPoint]:
        """From the highest threshold to the lowest."""
        thresholds = {*_THRESHOLDS[::3], self.fitted().threshold}
        return [self._point(threshold) for threshold in sorted(thresholds, reverse=True)]

    def intent_settings(self) -> IntentSettings:
        if not self.has_enough_rest:
            return self._settings
        point = self.fitted()
        return replace(
            self._settings,
            threshold=point.threshold,
            fitted=point.false_per_minute <= self._target,
            false_per_minute=self._target,
        )

    def _play(self, threshold: float) -> OperatingPoint:
        data, settings = self._data, replace(self._settings, threshold=threshold)
        cues = hits = false = 0
        for index, recording in enumerate(data.recordings):
            movements = _movements(self._decisions[index], Intent(data.classes, settings))
            scored = activations.score(movements, recording, self._moving, data.span_s)
            cues, hits = cues + scored.cues, hits + scored.hits
            false += int(within(np.array([t_s for t_s, _ in movements]), self._rests[index]).sum())
        return OperatingPoint(threshold, hits / cues, false / self.rest_minutes)


def _all_rest(recording: Recording, span_s: Period) -> list[Period]:
    prompted = [
        (cue.onset_s, cue_end_s(cue, span_s)) for cue in recording.cues if cue.label == REST
    ]
    return rest_periods(recording, span_s) + prompted


def _movements(decisions: Iterable[Decision], intent: Intent) -> list[activations.Movement]:
    movements = []
    last_s = ready_s = -math.inf
    for decision in decisions:
        if decision.t_s < ready_s:
            continue
        if decision.t_s - last_s > _GAP_S:  # Bad signal, a gap or a movement came between.
            intent.clear()
        last_s = decision.t_s
        if label := intent.update(decision):
            movements.append((decision.t_s, label))
            ready_s = decision.t_s + HAND_BUSY_S
    return movements


def _settled(times_s: Floats, after_s: float) -> Bools:
    after_gap = np.diff(times_s, prepend=-np.inf) > _GAP_S
    last_gap_s = np.maximum.accumulate(np.where(after_gap, times_s, -np.inf))
    return np.asarray(times_s - last_gap_s >= after_s)
