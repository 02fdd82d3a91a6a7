"""The bundles that the device's benchmarks share: recipes trained on O3-first.edf."""

import argparse
import subprocess
import sys
from pathlib import Path

from regrasp_edge.bundle import selftest
from regrasp_edge.bundle.archive import load_bundle
from regrasp_edge.errors import InputError

ROOT = Path(__file__).resolve().parents[1]
RECIPES = ("home", "rmipe")


def add_bundle_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data",
        type=Path,
        default=ROOT.parent / "shared" / "data",
        help="the folder that holds graz-2005/O3-first.edf and O3-second.edf",
    )
    parser.add_argument(
        "--bundles",
        type=Path,
        default=ROOT / "build" / "benchmarks",
        help="where trained bundles are kept between runs; empty it to train again",
    )
    parser.add_argument("--recipe", choices=RECIPES, help="only this one")


def recording(args: argparse.Namespace, half: str) -> Path:
    return args.data / "graz-2005" / f"O3-{half}.edf"


def bundles(args: argparse.Namespace) -> dict[str, Path]:
    return {recipe: bundle(args, recipe) for recipe in RECIPES if args.recipe in (None, recipe)}


def bundle(args: argparse.Namespace, recipe: str) -> Path:
    path = args.bundles / f"{recipe}.regrasp"
    try:
        selftest.check(load_bundle(path))
    except InputError:  # Missing, or left by code that has changed since.
        args.bundles.mkdir(parents=True, exist_ok=True)
        options = ["--recipe", recipe, "--classes", "right,rest", "--force", "--out", path]
        train = [*program("regrasp"), "train", recording(args, "first"), *options]
        subprocess.run(train, check=True, stdout=sys.stderr)
    return path


def program(name: str) -> list[str]:
    return [str(Path(sys.executable).with_name(name))]


def report(what: str, value: float, unit: str, most: float | None = None, least: float = 0) -> bool:
    """Print a figure beside its target, and say whether it is met."""
    met = value >= least and (most is None or value <= most)
    target = f"at most {most:g}" if most is not None else f"at least {least:g}" if least else ""
    print(f"  {what:<52}{value:9.2f} {unit:<6}{target}{'' if met else '  MISSED'}", flush=True)
    return met
