"""Training: fit a recipe, cross-validate it, and fit its threshold."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import joblib
import numpy as np
from threadpoolctl import threadpool_limits

from regrasp_edge.bundle.manifest import REST
from regrasp_edge.errors import InputError
from regrasp_trainer.dataset import Dataset, prepare
from regrasp_trainer.evaluation import cross_validation
from regrasp_trainer.evaluation.cross_validation import FOLDS, OutOfFold
from regrasp_trainer.evaluation.fitness import Fitness, judge
from regrasp_trainer.evaluation.rhythms import suspicions
from regrasp_trainer.evaluation.threshold import OperatingPoint, Rehearsal
from regrasp_trainer.export.bundle import check_device_forms, model_files
from regrasp_trainer.model import Model
from regrasp_trainer.progress_bar import progress
from regrasp_trainer.recipes.recipe import Recipe
from regrasp_trainer.recordings.classes import choose_classes, describe_labels
from regrasp_trainer.recordings.recording import Recording
from regrasp_trainer.trials import Period

_MAX_THREADS = 3  # Each holds a copy of the features.


@dataclass(frozen=True)
class Training:
    data: Dataset
    model: Model  # Fitted to every trial.
    files: dict[str, bytes]  # The model, as a bundle holds it.
    out_of_fold: OutOfFold
    rehearsal: Rehearsal
    point: OperatingPoint | None  # At the fitted threshold, if there is one.
    fitness: Fitness
    warnings: list[str]


def fit_and_score(
    recordings: Sequence[Recording],
    recipe: Recipe,
    classes: Sequence[str] | None = None,
    channels: Sequence[str] | None = None,
    span_s: Period | None = None,
    seed: int = 0,
) -> Training:
    check_device_forms(recipe)
    classes = choose_classes(recordings, classes)
    with threadpool_limits(1):  # Sums then add up in one order, so a seed gives one model.
        data = prepare(
            recordings, recipe, classes, channels, span_s, between_trials=REST in classes
        )
        _check_trials(data)
        model = Model(recipe, seed, scored=True)

        def fit_to_all() -> dict[str, bytes]:
            return model_files(model.fit(data, np.arange(len(data.trials))), data)

        folds = [
            partial(cross_validation.predict_fold, Model(recipe, seed), data, *fold)
            for fold in cross_validation.folds(data)
        ]
        files, *predictions = _side_by_side([fit_to_all, *folds])
    out_of_fold = cross_validation.gather(data, predictions)
    rehearsal = Rehearsal(data, out_of_fold.windows, recipe.threshold)
    point = rehearsal.fitted() if rehearsal.has_enough_rest else None
    fitness = judge(data, out_of_fold.score, point)
    doubts = [*suspicions(data), cross_validation.order_warning(data)]
    if out_of_fold.score.above_chance:  # Else the threshold moves no hand.
        doubts.append(rehearsal.lapse_warning())
    warnings = list(filter(None, doubts))
    return Training(data, model, files, out_of_fold, rehearsal, point, fitness, warnings)


def _side_by_side(jobs: Sequence[Callable[[], Any]]) -> list[Any]:
    threads = min(joblib.cpu_count(), _MAX_THREADS)
    results = joblib.Parallel(threads, prefer="threads", return_as="generator")(
        joblib.delayed(job)() for job in jobs
    )
    return list(progress(results, "Fitting and cross-validating", len(jobs)))


def _check_trials(data: Dataset) -> None:
    for index, name in enumerate(data.classes):
        fates = [data.why_dropped[trial] for trial in np.flatnonzero(data.labels == index)]
        usable = fates.count(None)
        if usable < FOLDS:
            remedy = _remedy(name, [reason for reason in fates if reason], data)
            raise InputError(f"'{name}' has {usable} usable trials, and needs {FOLDS}. {remedy}")


def _remedy(name: str, reasons: Sequence[str], data: Dataset) -> str:
    if reasons:
        return (
            f"{len(reasons)} were dropped: {'; '.join(sorted(set(reasons)))}. Look at the signal "
            "with `regrasp inspect --plot`, and check --span, --channels and --unit."
        )
    if name == REST:
        return (
            f"Rest is marked in the file, or lies between cues that are {1 + data.window_s:g} s or "
            f"more apart. {describe_labels(data.recordings)} Name the file's own rest with "
            "--label OLD=rest, or leave rest out."
        )
    return "Add recordings, or leave it out of --classes."
