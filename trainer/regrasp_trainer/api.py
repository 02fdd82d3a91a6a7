"""The public Python interface: what `inspect`, `train`, `evaluate` and `replay` do.

    from regrasp_trainer import api

    trained = api.train(["monday.bdf", "tuesday.bdf"], "hand.regrasp", classes=["right", "rest"])
    print(trained.accuracy, api.evaluate("hand.regrasp", "friday.bdf").accuracy)

Everything in `__all__` keeps working in later releases; every other module is internal. Results
may gain fields. `reading` takes the commands' reading options, as in `["--label", "T1=left"]`.
Bad input raises `InputError`, and a model that is no better than chance raises `ChanceError`.
"""

import argparse
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from regrasp_edge.bundle.archive import Bundle, load_bundle
from regrasp_edge.errors import ChanceError, InputError, RegraspError
from regrasp_trainer.evaluation import evaluate as _evaluate
from regrasp_trainer.evaluation import replay as _replay
from regrasp_trainer.evaluation.activations import Activations
from regrasp_trainer.evaluation.evaluate import Evaluation
from regrasp_trainer.inspection.channel_quality import assess_channels
from regrasp_trainer.publishing import train_bundle
from regrasp_trainer.recipes.recipe import DEFAULT
from regrasp_trainer.recordings.arguments import add_reading_arguments, options_from
from regrasp_trainer.recordings.options import ReadOptions
from regrasp_trainer.recordings.reading import read_each, read_recordings
from regrasp_trainer.recordings.recording import Recording
from regrasp_trainer.trial_arguments import names

__all__ = [
    "Activations",
    "ChanceError",
    "Evaluation",
    "InputError",
    "Inspection",
    "RegraspError",
    "Trained",
    "evaluate",
    "inspect",
    "replay",
    "train",
]

_Path = str | os.PathLike[str]


@dataclass(frozen=True)
class Inspection:
    rate_hz: float
    channels: tuple[str, ...]  # Of EEG.
    samples: int
    cues: dict[str, int]
    mean_uv: dict[str, float]  # Unfiltered.
    std_uv: dict[str, float]


@dataclass(frozen=True)
class Trained:
    accuracy: float  # Balanced and cross-validated, from 0 to 1.
    interval: tuple[float, float]  # 95 %.
    chance: float
    usable: bool
    report: Path | None


def inspect(file: _Path, *, reading: Sequence[str] = ()) -> Inspection:
    """What one recording holds."""
    assembled = next(iter(read_each([_one_file(file)], _options(reading))))
    recording = assembled.recording
    qualities = assess_channels(recording, assembled.contents)
    return Inspection(
        rate_hz=recording.layout.rate_hz,
        channels=recording.layout.channels,
        samples=assembled.contents.values.shape[1],
        cues=dict(Counter(cue.label for cue in (*recording.cues, *recording.markers))),
        mean_uv={each.name: each.mean_uv for each in qualities},
        std_uv={each.name: each.std_uv for each in qualities},
    )


def train(
    files: _Path | Sequence[_Path],
    out: _Path,
    *,
    recipe: _Path = DEFAULT,
    classes: Sequence[str] | None = None,
    channels: Sequence[str] | None = None,
    span_s: tuple[float, float] | None = None,
    seed: int = 0,
    force: bool = False,
    report: bool = True,
    reading: Sequence[str] = (),
) -> Trained:
    """Fit a recipe, and write the bundle `out` with its report beside it."""
    published = train_bundle(
        _paths(files),
        Path(out),
        recipe=os.fspath(recipe),
        classes=names(classes) if isinstance(classes, str) else classes,
        channels=names(channels) if isinstance(channels, str) else channels,
        span_s=span_s,
        seed=seed,
        force=force,
        options=_options(reading),
        report=report,
    )
    published.raise_if_refused()
    score, usable = published.training.out_of_fold.score, published.training.fitness.usable
    return Trained(score.accuracy, score.interval, score.chance, usable, published.report)


def evaluate(
    bundle: _Path, files: _Path | Sequence[_Path], *, reading: Sequence[str] = ()
) -> Evaluation:
    """Score a bundle on other recordings, trial by trial."""
    return _evaluate.evaluate(*_load(bundle, files, reading))


def replay(
    bundle: _Path, file: _Path, *, cued: bool = False, reading: Sequence[str] = ()
) -> Activations:
    """Stream a continuous recording through the device's loop, and score what the hand did."""
    loaded, (recording,) = _load(bundle, _one_file(file), reading)
    return _replay.replay(loaded, recording, cued).activations


def _load(
    bundle: _Path, files: _Path | Sequence[_Path], reading: Sequence[str]
) -> tuple[Bundle, list[Recording]]:
    loaded = load_bundle(Path(bundle))
    options = _options(reading, loaded.manifest.reading)
    return loaded, read_recordings(_paths(files), options, loaded.manifest.channels)


def _paths(files: _Path | Sequence[_Path]) -> list[Path]:
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else list(map(Path, files))
    if not paths:
        raise InputError("No recording was given. Name one or more.")
    return paths


def _one_file(file: _Path) -> Path:
    if Path(file).is_dir():
        raise InputError(f"{file} is a folder. Name one recording in it.")
    return Path(file)


def _options(words: Sequence[str], remembered: Mapping[str, Any] | None = None) -> ReadOptions:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    add_reading_arguments(parser)
    try:
        args, unknown = parser.parse_known_args(list(map(str, words)))
    except argparse.ArgumentError as error:
        raise InputError(f"In `reading`, {error}.") from None
    if unknown:
        raise InputError(f"'{unknown[0]}' is not a reading option. See `regrasp inspect --help`.")
    return options_from(args, remembered)
