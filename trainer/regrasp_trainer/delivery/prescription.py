"""The options that `train` and `prescribe` share: person, headset, movements and plan."""

import argparse
import logging
import re
import tomllib
from collections.abc import Iterable, Sequence
from pathlib import Path

import msgspec

from regrasp_edge.bundle.manifest import POSE_NAME, REST, Prescription
from regrasp_edge.bundle.person import pseudonym
from regrasp_edge.errors import InputError
from regrasp_edge.schema import convert, read_toml, suggest
from regrasp_edge.therapy.plan import Plan

HEADSETS = ("cyton", "ganglion", "lsl", "sim")
ANY_HEADSET = "any"
NO_MOVEMENT = "none"
USUAL_POSES = ("close", "open", "pinch")

log = logging.getLogger(__name__)


def add_prescription_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("prescription")
    group.add_argument("--person", metavar="PSEUDONYM", help="who it is for; never a real name")
    group.add_argument(
        "--headset",
        choices=(*HEADSETS, ANY_HEADSET),
        type=str.lower,
        help="the only kind of headset that a device may use it with",
    )
    group.add_argument(
        "--move",
        action="append",
        default=[],
        metavar="CLASS=POSE",
        help=f"the pose that a class asks for, or {NO_MOVEMENT}; may be repeated "
        f"(at first the classes take {', '.join(USUAL_POSES)} in order)",
    )
    group.add_argument(
        "--plan",
        action="append",
        default=[],
        metavar="SETTING=VALUE",
        help="change the therapy plan, or name a TOML file of settings; may be repeated. "
        f"The settings and their defaults: {', '.join(plan_settings(Plan()))}",
    )


def prescription_from(
    args: argparse.Namespace, classes: Sequence[str], base: Prescription | None = None
) -> Prescription:
    """Apply the options to `base`, or to the default prescription for these classes."""
    base = base or default_prescription(classes)
    headset = args.headset or base.headset
    return Prescription(
        person=base.person if args.person is None else pseudonym(args.person),
        headset=None if headset == ANY_HEADSET else headset,
        movements=_movements(args.move, classes, base.movements),
        plan=_plan(args.plan, base.plan),
    )


def default_prescription(classes: Sequence[str], headset: str | None = None) -> Prescription:
    """A class named after a pose takes that pose; the others take the remaining ones in order."""
    spare = (pose for pose in USUAL_POSES if pose not in classes)
    poses = {
        name: name if name in USUAL_POSES else next(spare, None) for name in classes if name != REST
    }
    return Prescription(headset=headset, movements={c: pose for c, pose in poses.items() if pose})


def plan_settings(plan: Plan) -> list[str]:
    """The plan as it would be typed after `--plan`."""
    return [
        f"{name}={value if isinstance(value, str) else msgspec.json.encode(value).decode()}"
        for name, value in msgspec.to_builtins(plan).items()
    ]


def _movements(
    options: Iterable[str], classes: Sequence[str], base: dict[str, str]
) -> dict[str, str]:
    movements = dict(base)
    moving = {name.lower(): name for name in classes if name != REST}
    for option in options:
        for written, pose in _pairs(option, "--move", f"{next(iter(moving.values()))}=close"):
            name = written if written in moving.values() else moving.get(written.lower())
            if name is None:
                advice = suggest(written, moving.values())
                raise InputError(f"--move: '{written}' is not a class that can move. {advice}")
            if not POSE_NAME.fullmatch(pose) or pose.lower() == REST:
                raise InputError(
                    f"--move: '{pose}' is not a movement. Use {', '.join(USUAL_POSES)}, "
                    f"another pose that was fitted, or {NO_MOVEMENT}."
                )
            is_usual = pose.lower() in (*USUAL_POSES, NO_MOVEMENT)
            if not is_usual:
                log.warning("A device will refuse this unless it has a pose named '%s'.", pose)
            movements[name] = pose.lower() if is_usual else pose
    movements = {name: pose for name, pose in movements.items() if pose != NO_MOVEMENT}
    if not movements:
        raise InputError("--move leaves no class that moves the hand. Give at least one a pose.")
    return movements


def _plan(options: Iterable[str], base: Plan) -> Plan:
    table = msgspec.to_builtins(base)
    for option in options:
        if option.lower().endswith(".toml") or ("=" not in option and Path(option).exists()):
            if not (settings := read_toml(Path(option), dict[str, object])):
                raise InputError(f"{option} sets nothing. Give it lines such as: cue_s = 8")
            table |= settings
        else:
            pairs = _pairs(option, "--plan", plan_settings(base)[0])
            table |= {name.lower().replace("-", "_"): _value(text) for name, text in pairs}
    return convert(table, Plan, "--plan")


def _pairs(option: str, flag: str, example: str) -> list[tuple[str, str]]:
    """Split `a=1,b=2`. A comma that no `=` follows belongs to a value."""
    parts = [part.partition("=") for part in re.split(r",(?=[^,=]*=)", option)]
    if not all(name.strip() and value.strip() for name, _, value in parts):
        raise InputError(f"Cannot read '{flag} {option}'. Write it like {flag} {example}.")
    return [(name.strip(), value.strip()) for name, _, value in parts]


def _value(text: str) -> object:
    literal = f"[{text}]" if "," in text and not text.startswith("[") else text
    try:
        return tomllib.loads(f"value = {literal.lower()}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text.lower()  # A bare word, or a mistake that the plan's own check will name.
