"""`regrasp flash`: put a bundle on a card, a stick or a device."""

import argparse
import logging
from pathlib import Path

from regrasp_edge.bundle.archive import read_packed, unpack
from regrasp_edge.bundle.pairing import signer_of
from regrasp_trainer.delivery.flashing import flash_folder
from regrasp_trainer.delivery.targets import TARGET_HELP, Device, parse_target

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bundle", type=Path, metavar="BUNDLE")
    parser.add_argument("target", metavar="TARGET", help=TARGET_HELP)


def run(args: argparse.Namespace) -> None:
    target = parse_target(args.target)
    packed = read_packed(args.bundle)
    bundle = unpack(packed, str(args.bundle))
    key = signer_of(bundle, str(args.bundle))
    if reason := bundle.manifest.why_not_for_a_hand():
        log.warning("This bundle will not move a real hand, because %s", reason)
    if isinstance(target, Device):
        print(target.run("install", "-", given=packed))
        return
    path = flash_folder(bundle, packed, target)
    print(
        f"Bundle {bundle.id} is at {path}. Eject it before you pull it out.\n"
        "A paired device installs it at start-up or on insertion, between sessions.\n"
        f"To pair a new device, run this on it once:\n  regrasp-edge pair {key}"
    )
