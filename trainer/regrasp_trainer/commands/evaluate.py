"""`regrasp evaluate`."""

import argparse
import dataclasses
from pathlib import Path

from regrasp_edge.bundle.archive import load_bundle
from regrasp_edge.command_line import add_json_option, print_json
from regrasp_trainer.evaluation.evaluate import Evaluation, evaluate
from regrasp_trainer.recordings.arguments import add_reading_arguments, options_from
from regrasp_trainer.recordings.reading import read_recordings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bundle", type=Path, metavar="BUNDLE")
    parser.add_argument("files", nargs="+", metavar="FILE", help="a run or a day, or a folder")
    add_json_option(parser)
    add_reading_arguments(parser)


def run(args: argparse.Namespace) -> None:
    bundle = load_bundle(args.bundle)
    manifest = bundle.manifest
    recordings = read_recordings(
        args.files, options_from(args, manifest.reading), manifest.channels
    )
    result = evaluate(bundle, recordings)
    if args.json:
        print_json(dataclasses.asdict(result))
    else:
        _print_table(result, manifest.classes)


def _print_table(result: Evaluation, classes: tuple[str, ...]) -> None:
    print(f"Accuracy {result.accuracy:.1%} on {result.trials} trials, kappa {result.kappa:.2f}\n")
    pairs = list(zip(result.labels, result.predictions, strict=True))
    rows = [["cue", *(f"as {name}" for name in classes), "dropped"]]
    rows += [[cue, *(str(pairs.count((cue, p))) for p in (*classes, None))] for cue in classes]
    width = max(len(cell) for row in rows for cell in row) + 2
    for first, *rest in rows:
        print(first.ljust(width) + "".join(cell.rjust(width) for cell in rest))
