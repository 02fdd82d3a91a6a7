"""`regrasp-edge reset`: clear one person from the device before the next."""

import argparse
import contextlib
import shutil
import sys

from regrasp_edge.bundle import handback, slots
from regrasp_edge.bundle.person import pseudonym
from regrasp_edge.errors import InputError
from regrasp_edge.files import sync_directory
from regrasp_edge.service.lock import hardware_lock
from regrasp_edge.service.state import StateDir, add_state_option, state_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--force", action="store_true", help="ask nothing, and delete uncollected records too"
    )
    parser.add_argument(
        "--person",
        metavar="PSEUDONYM",
        help="the next person (default: whoever the next bundle names)",
    )
    add_state_option(parser)


def run(args: argparse.Namespace) -> None:
    state = state_from(args)
    next_person = None if args.person is None else pseudonym(args.person)
    with hardware_lock(state, "reset"), slots.slots_lock(state):
        person = slots.read_slots(state).person
        what = f"the fit, bundles and records{f' of {person}' if person else ''}"
        if waiting := len(handback.uncollected(state)):
            warning = f"The records were not collected ({waiting} new or changed files)"
            if not args.force:
                raise InputError(
                    f"{warning}, so nothing was cleared. Run `regrasp collect` first, "
                    "or add --force to lose them for good."
                )
            print(f"Warning: {warning}. They are being deleted.", file=sys.stderr)
        if not args.force and sys.stdin.isatty() and not _agrees(f"Delete {what}?"):
            raise InputError("Nothing was cleared.")
        clear(state, next_person)
    print(f"Cleared {what}. The configuration, the sounds and the paired trainers stay.")
    if next_person:
        print(f"This device is now for {next_person}.")


def _agrees(question: str) -> bool:
    try:
        return input(f"{question} [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        return False


def clear(state: StateDir, next_person: str | None) -> None:
    """If power fails part way, the hand is already unfitted and the device still this person's."""
    for path in (state.fit, state.safety, state.status, handback.receipts_path(state)):
        path.unlink(missing_ok=True)
    with contextlib.suppress(FileNotFoundError):
        shutil.rmtree(state.records)
    sync_directory(state.root)
    # The newest serial stays, so a stick or card that was left in cannot bring the person back.
    slots.switch(state, None, None, person=next_person)
