"""`regrasp train`."""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

from regrasp_edge.command_line import add_json_option, print_json
from regrasp_trainer.delivery.prescription import add_prescription_arguments, prescription_from
from regrasp_trainer.evaluation.fitness import ADVICE
from regrasp_trainer.publishing import Published, train_bundle
from regrasp_trainer.recipes.recipe import DEFAULT
from regrasp_trainer.recordings.arguments import add_reading_arguments, options_from
from regrasp_trainer.trial_arguments import add_trial_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a run or a day, or a folder")
    parser.add_argument("--out", required=True, type=Path, metavar="BUNDLE", help="what to write")
    parser.add_argument(
        "--recipe", default=DEFAULT, metavar="NAME|FILE", help="the method (default: %(default)s)"
    )
    add_trial_arguments(parser)
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    parser.add_argument(
        "--force",
        action="store_true",
        help="write a bundle that is no better than chance; it never drives a real hand",
    )
    add_json_option(parser)
    add_reading_arguments(parser)
    add_prescription_arguments(parser)


def run(args: argparse.Namespace) -> None:
    started_s = time.monotonic()
    published = train_bundle(
        args.files,
        args.out,
        recipe=args.recipe,
        classes=args.classes,
        channels=args.channels,
        span_s=args.span,
        seed=args.seed,
        force=args.force,
        options=options_from(args),
        prescribe=lambda classes, default: prescription_from(args, classes, default),
    )
    if args.json:
        print_json(_figures(published) | {"seconds": time.monotonic() - started_s})
    else:
        print("\n".join(_summary(published, args.out)), flush=True)
    published.raise_if_refused()


def _figures(published: Published) -> dict[str, object]:
    training = published.training
    score = training.out_of_fold.score
    return {
        "accuracy": score.accuracy,
        "interval": score.interval,
        "chance": score.chance,
        "p_value": score.p_value,
        "above_chance": score.above_chance,
        "usable": training.fitness.usable,
        "trials": score.trials,
        "dropped": training.data.dropped().total(),
        "classes": training.data.classes,
        "channels": training.data.channels,
        "span_s": training.data.span_s,
        "bundle": published.bundle and published.bundle.id,
        "report": published.report and str(published.report),
    }


def _summary(published: Published, out: Path) -> Iterator[str]:
    training, bundle = published.training, published.bundle
    data, score, fitness = training.data, training.out_of_fold.score, training.fitness
    low, high = score.interval
    yield (
        f"Trials     {score.trials} of {', '.join(data.classes)}; {', '.join(data.channels)}; "
        f"{data.span_s[0]:g} to {data.span_s[1]:g} s after the cue"
    )
    yield (
        f"Accuracy   {score.accuracy:.1%} cross-validated "
        f"(95% interval {low:.1%} to {high:.1%}; chance {score.chance:.1%})"
    )
    if point := training.point:
        yield (
            f"Threshold  {point.threshold:.2f}: {point.hit_share:.0%} hits at "
            f"{point.false_per_minute:.1f} false activations a minute of rest, out of fold"
        )
    if bundle:
        verdict = "Passed." if fitness.usable else "Not fit for use."
        yield f"Verdict    {verdict} {fitness.reason}" + ("" if fitness.usable else f" {ADVICE}")
        yield f"Bundle     {out}"
        if why_not := bundle.manifest.why_not_for_a_hand():
            yield f"           It can evaluate and simulate, but not drive a real hand: {why_not}"
    if published.report:
        yield f"Report     {published.report}"
