"""`regrasp pair`: make a device take this trainer's bundles."""

import argparse

from regrasp_edge.bundle import stick
from regrasp_edge.bundle.signature import fingerprint, public_key
from regrasp_trainer.delivery.keys import signing_key
from regrasp_trainer.delivery.targets import TARGET_HELP, Device, parse_target


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "target", nargs="?", metavar="TARGET", help=f"{TARGET_HELP}; leave out to see the key"
    )


def run(args: argparse.Namespace) -> None:
    target = None if args.target is None else parse_target(args.target)
    private = signing_key()
    key = public_key(private)
    if isinstance(target, Device):
        print(target.run("pair", key))
        return
    print(f"This is trainer {fingerprint(key)}.")
    if target is None:
        print("To pair it, run this on the device:")
    else:
        stick.write_key(target, key)
        stick.write_pass(target, private)
        print(
            f"If {target} is the device's own SD card, the device pairs when it next starts.\n"
            "A stick pairs nothing by itself, but it will bring records back from a paired "
            "device.\nTo pair without the card, run this on the device:"
        )
    print(f"  regrasp-edge pair {key}")
