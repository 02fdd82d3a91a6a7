"""`regrasp collect`: fetch therapy records from a stick or a device."""

import argparse
import logging
from pathlib import Path

from regrasp_edge.bundle import stick
from regrasp_edge.command_line import add_json_option, print_json
from regrasp_edge.errors import InputError
from regrasp_edge.files import read_text
from regrasp_trainer.delivery.collecting import collect_device, collect_folder
from regrasp_trainer.delivery.targets import Device, parse_target

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source", metavar="SOURCE", help="a mounted stick, or ssh://[USER@]HOST[:PORT]"
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("records"),
        metavar="DIR",
        help="gets a folder for each person (default: records)",
    )
    add_json_option(parser)


def run(args: argparse.Namespace) -> None:
    source = parse_target(args.source)
    if args.out.exists() and not args.out.is_dir():
        raise InputError(f"{args.out} is a file. Give --out a folder.")
    if isinstance(source, Device):
        collected = collect_device(source, args.out)
    else:
        for note in (source / stick.RESULT, source / stick.RECORDS_RESULT):
            if note.is_file():
                text = "".join(c if c.isprintable() else " " for c in read_text(note))
                log.info("The device wrote: %s", text.strip())
        collected = collect_folder(source, args.out)

    folders = sorted({each.path.parent for each in collected})
    new = [each.path for each in collected if each.is_new]
    if args.json:
        print_json({"folders": list(map(str, folders)), "new": list(map(str, new))})
        return
    for folder in folders:
        n_new = sum(path.parent == folder for path in new)
        print(f'{folder.name}: {n_new} new or longer files. Next: regrasp progress "{folder}"')
    if not folders:
        print("The device has no records yet.")
