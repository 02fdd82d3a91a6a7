"""`regrasp calibrate`"""

import argparse
import functools
import logging
from pathlib import Path

from regrasp_edge.journal.journal import Journal
from regrasp_edge.service.calibration import add_calibration_arguments, calibrate, recording_path
from regrasp_edge.service.config import Config, read_config

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=recording_path, required=True, metavar="FILE.bdf", help="the recording"
    )
    add_calibration_arguments(parser)
    parser.add_argument(
        "--config", type=Path, metavar="FILE", help="a device's configuration, for its headset"
    )
    parser.add_argument("--sounds", type=Path, metavar="DIR", help="a folder of spoken prompts")


def run(args: argparse.Namespace) -> None:
    config = read_config(args.config) if args.config else Config()
    open_journal = functools.partial(Journal, None, recording=args.out, threaded=not args.fast)
    n_trials = calibrate(args, config, open_journal, sounds=args.sounds)
    log.info("Recorded %d trials in %s. Give it to `regrasp train`.", n_trials, args.out)
