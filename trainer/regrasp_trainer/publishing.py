"""The whole of `regrasp train`: from recordings to a signed bundle and its report."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from regrasp_edge.bundle import selftest
from regrasp_edge.bundle.archive import SUFFIX, Bundle
from regrasp_edge.bundle.manifest import REST, Prescription
from regrasp_edge.channels import list_names
from regrasp_edge.errors import ChanceError, InputError
from regrasp_trainer.delivery.prescription import default_prescription
from regrasp_trainer.delivery.signing import check_destination, write_bundle
from regrasp_trainer.evaluation.fitness import ADVICE
from regrasp_trainer.export.bundle import manifest_for
from regrasp_trainer.recipes.recipe import DEFAULT, load_recipe, recipe_names
from regrasp_trainer.recordings.classes import choose_classes
from regrasp_trainer.recordings.options import ReadOptions
from regrasp_trainer.recordings.reading import read_recordings
from regrasp_trainer.recordings.remembering import remember
from regrasp_trainer.training import Training, fit_and_score
from regrasp_trainer.trials import Period

MAX_SEED = 2**31 - 1

Prescriber = Callable[[Sequence[str], Prescription], Prescription]  # From classes and a default.

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Published:
    training: Training
    bundle: Bundle | None  # None if the model is no better than chance and was not forced.
    report: Path | None

    def raise_if_refused(self) -> None:
        if self.bundle is None:
            raise ChanceError(
                "The model is no better than chance, so no bundle was written. "
                f"{self.training.fitness.reason} {ADVICE}"
            )


def train_bundle(
    paths: Sequence[Path | str],
    out: Path,
    *,
    recipe: str | Path = DEFAULT,
    classes: Sequence[str] | None = None,
    channels: Sequence[str] | None = None,
    span_s: Period | None = None,
    seed: int = 0,
    force: bool = False,
    options: ReadOptions | None = None,
    prescribe: Prescriber = lambda classes, default: default,
    report: bool = True,
) -> Published:
    options = options or ReadOptions()
    check_destination(out)
    if not 0 <= seed <= MAX_SEED:
        raise InputError(f"The seed {seed} is out of range. Give one from 0 to {MAX_SEED}.")
    method = load_recipe(recipe)
    recordings = read_recordings(paths, options, channels, preferred=method.channels)
    classes = choose_classes(recordings, classes)
    headsets = {recording.layout.headset for recording in recordings}
    headset = headsets.pop() if len(headsets) == 1 else None
    default = default_prescription(classes, headset or None)
    prescription = prescribe(classes, default)
    if still := [
        c for c in classes if c not in (REST, *default.movements, *prescription.movements)
    ]:
        log.warning(f"No pose is left for {list_names(still)}. To move the hand, give --move.")

    training = fit_and_score(recordings, method, classes, channels, span_s, seed)
    for reason, count in training.data.dropped().items():
        log.warning(f"Dropped {count} of {len(training.data.trials)} trials: {reason}.")
    for warning in training.warnings:
        log.warning(warning)
    manifest = manifest_for(
        training.model,
        training.data,
        # A file's name can name a person.
        recipe_name=str(recipe).lower() if str(recipe).lower() in recipe_names() else "custom",
        score=training.out_of_fold.score,
        intent=training.rehearsal.intent_settings(),
        prescription=prescription,
        reading=remember(options, recordings, training.data.channels),
    )
    bundle = None
    if manifest.score.above_chance or force:
        selftest.check(Bundle(manifest, training.files, id="", signature=None))
        bundle = write_bundle(out, manifest, training.files)
    elif out.exists():
        log.warning(f"{out} is left as it was: it holds an earlier model, not this one.")
    return Published(training, bundle, _write_report(out, training, bundle) if report else None)


def _write_report(out: Path, training: Training, bundle: Bundle | None) -> Path:
    from regrasp_trainer.reports.training import write_training_report  # Matplotlib loads slowly.

    path = out.with_name(f"{out.name.removesuffix(SUFFIX)}.html")
    write_training_report(path, training, bundle)
    return path
