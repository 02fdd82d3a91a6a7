"""`regrasp-edge calibrate`"""

import argparse
import functools
import logging

from regrasp_edge.bundle.handback import is_collected
from regrasp_edge.bundle.person import device_person
from regrasp_edge.journal.journal import Journal
from regrasp_edge.service.calibration import add_calibration_arguments, calibrate, recording_path
from regrasp_edge.service.config import load_config
from regrasp_edge.service.lock import hardware_lock
from regrasp_edge.service.state import StateDir, add_state_option, state_from

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=recording_path, metavar="FILE.bdf", help="default: with the device's records"
    )
    add_calibration_arguments(parser)
    parser.add_argument(
        "--no-panel", action="store_true", help="start at once, without the button and lights"
    )
    add_state_option(parser)


def run(args: argparse.Namespace) -> None:
    state = state_from(args)
    config = load_config(state)
    pins = not (args.no_panel or args.fast or config.orthosis.kind == "sim")
    with hardware_lock(state, "calibrate"):
        before = set(state.records.glob("*.bdf"))
        open_journal = functools.partial(_open_journal, args, state)
        n_trials = calibrate(args, config, open_journal, pins=pins, sounds=state.sounds)
    made = [args.out] if args.out else sorted(set(state.records.glob("*.bdf")) - before)
    log.info("Recorded %d trials in %s.", n_trials, ", ".join(map(str, made)))
    if not args.out:
        log.info("Fetch the recording with `regrasp collect`, then give it to `regrasp train`.")


def _open_journal(args: argparse.Namespace, state: StateDir) -> Journal:
    return Journal(
        None if args.out else state.records,
        person=device_person(state),
        recording=args.out,
        collected=functools.partial(is_collected, state),
        threaded=not args.fast,
    )
