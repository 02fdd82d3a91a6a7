"""`regrasp demo`"""

import argparse
from pathlib import Path

from regrasp_trainer.demo import run_demo


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="keep the recording, bundle and records here"
    )
    parser.add_argument(
        "--page", action="store_true", help="show the session in a browser too, in real time"
    )


def run(args: argparse.Namespace) -> None:
    run_demo(args.out, args.page)
