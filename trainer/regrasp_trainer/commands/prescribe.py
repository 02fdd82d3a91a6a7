"""`regrasp prescribe`: change what a bundle asks for, without retraining."""

import argparse
import logging
import textwrap
from pathlib import Path

import msgspec

from regrasp_edge.bundle.archive import Bundle, load_bundle
from regrasp_edge.bundle.person import same_person
from regrasp_edge.bundle.signature import fingerprint
from regrasp_edge.command_line import add_json_option, print_json
from regrasp_trainer.delivery.prescription import (
    add_prescription_arguments,
    plan_settings,
    prescription_from,
)
from regrasp_trainer.delivery.signing import check_destination, write_bundle

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bundle", type=Path, metavar="BUNDLE")
    parser.add_argument("--out", type=Path, metavar="BUNDLE", help="write here, not in place")
    add_json_option(parser)
    add_prescription_arguments(parser)


def run(args: argparse.Namespace) -> None:
    old = load_bundle(args.bundle)
    before = old.manifest.prescription
    after = prescription_from(args, old.manifest.classes, before)
    if args.out:
        check_destination(args.out)
    path = args.out or args.bundle
    new = write_bundle(path, msgspec.structs.replace(old.manifest, prescription=after), old.files)

    if before.person and not same_person(before.person, after.person):
        log.warning("This bundle was for %s. A model suits only its own person.", before.person)
    if old.signature and new.signature and old.signature.key != new.signature.key:
        log.warning("Trainer %s had signed it; now this one has.", fingerprint(old.signature.key))
    if args.json:
        print_json({"bundle": new.id, "serial": new.manifest.serial, **msgspec.to_builtins(after)})
    else:
        print(_summary(new, path))


def _summary(bundle: Bundle, path: Path) -> str:
    prescription = bundle.manifest.prescription
    rows = {
        "Person": prescription.person or "not named (set it with --person)",
        "Headset": prescription.headset or "any",
        "Movements": " ".join(f"{name}={pose}" for name, pose in prescription.movements.items()),
        "Plan": " ".join(plan_settings(prescription.plan)),
    }
    lines = [
        textwrap.fill(text, 80, initial_indent=f"  {name:11}", subsequent_indent=" " * 13)
        for name, text in rows.items()
    ]
    return "\n".join([f"Signed bundle {bundle.id}: {path}", *lines])
