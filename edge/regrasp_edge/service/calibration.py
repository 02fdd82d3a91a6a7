"""Recording a calibration: what `regrasp calibrate` and `regrasp-edge calibrate` share."""

import argparse
import contextlib
import re
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from regrasp_edge.errors import HardwareError, InputError, RegraspError
from regrasp_edge.headsets.sources import SOURCE_HELP, name_source, open_source
from regrasp_edge.journal.journal import Journal
from regrasp_edge.page.host import open_page
from regrasp_edge.panel.panel import open_panel
from regrasp_edge.schema import convert
from regrasp_edge.service.config import Config
from regrasp_edge.service.console import Console
from regrasp_edge.service.core import Core
from regrasp_edge.service.device import Device
from regrasp_edge.service.listener import UNSUITABLE, Listener
from regrasp_edge.service.loop import StopRequest, run_paced, run_simulated, stop_signals
from regrasp_edge.service.terminal import Terminal
from regrasp_edge.therapy.calibration import Calibration
from regrasp_edge.therapy.entries import Ending, Outcome
from regrasp_edge.therapy.plan import Protocol

CHANNELS = ("C3", "C4")
SPED_UP_TICK_S = 0.125

_FLAGS = {"classes": "classes", "trials_per_class": "trials", "cue_s": "cue", "gap_s": "gap"}


def add_calibration_arguments(parser: argparse.ArgumentParser) -> None:
    usual = Protocol()
    add = parser.add_argument
    add("--source", help=SOURCE_HELP)
    add(
        "--classes",
        type=_names,
        default=usual.classes,
        metavar="A,B",
        help="the affected hand and rest, or left,right (default: right,rest)",
    )
    add(
        "--channels",
        type=_names,
        default=CHANNELS,
        metavar="A,B",
        help="those that must have a good signal; all are recorded (default: C3,C4)",
    )
    add(
        "--trials",
        type=int,
        default=usual.trials_per_class,
        metavar="N",
        help="of each class (default: %(default)s)",
    )
    add("--cue", type=float, default=usual.cue_s, metavar="S", help="default: %(default)g seconds")
    add(
        "--gap",
        type=_period,
        default=usual.gap_s,
        metavar="FROM:TO",
        help="seconds between trials (default: {:g}:{:g})".format(*usual.gap_s),
    )
    add("--seed", type=int, metavar="N", help="fixes the order of the trials")
    add("--page", action="store_true", help="also show the cues on a local page")
    add("--events", action="store_true", help="print a JSON line for each event")
    add("--fast", action="store_true", help="with --source sim: do not wait for the clock")


def calibrate(
    args: argparse.Namespace,
    config: Config,
    open_journal: Callable[[], Journal],
    *,
    pins: bool = False,
    sounds: Path | None = None,
) -> int:
    """Run one calibration and return how many trials it recorded. Without `pins` it self-starts."""
    engine = Calibration(_protocol(args), args.seed)
    if args.fast and name_source(args.source, config.headset).kind != "sim":
        raise InputError("Only the synthetic person can be sped up. Leave out --fast.")
    core = Core(Listener.for_calibration(args.channels), engine)
    with contextlib.ExitStack() as parts:
        stop = parts.enter_context(stop_signals())
        console = Console(args.events, narrate=False)
        parts.callback(console.close)
        source = open_source(args.source, config.headset, _needs(args, config))
        parts.callback(source.close)
        device = Device(core, source, open_journal(), console.tell, starts_itself=not pins)
        parts.callback(lambda: device.announce_saved(time.monotonic()))
        parts.callback(device.journal.close)
        if not args.fast:
            _attach_outputs(device, args, config, parts, pins, sounds)
        _record(device, stop, args.fast)
    return _count_trials(engine, device)


def _record(device: Device, stop: StopRequest, sped_up: bool) -> None:
    listener = device.core.listener

    def is_over() -> bool:
        if listener.fault and listener.fault.code == UNSUITABLE:
            raise InputError(f"{listener.fault.message} Name those to watch with --channels.")
        return stop.made or device.core.engine.ending is not None

    if sped_up:
        run_simulated(device, is_over, SPED_UP_TICK_S)
    else:
        run_paced(device, is_over)


def _attach_outputs(
    device: Device,
    args: argparse.Namespace,
    config: Config,
    parts: contextlib.ExitStack,
    pins: bool,
    sounds: Path | None,
) -> None:
    device.panel = parts.enter_context(contextlib.closing(open_panel(config.panel, sounds, pins)))
    if args.page or config.page.enabled:
        page = parts.enter_context(contextlib.closing(open_page(config.page, real_hand=False)))
        device.displays = [page]
        print(f"The page is at {page.url}", file=sys.stderr)
    start = "The button or Enter starts and pauses" if pins else "Enter pauses and goes on"
    print(f"{start}. Ctrl+C ends early and keeps the trials so far.", file=sys.stderr)
    terminal = Terminal(sys.stderr, has_hand=False, takes_enter=True)
    device.displays = [*device.displays, parts.enter_context(contextlib.closing(terminal))]


def _needs(args: argparse.Namespace, config: Config) -> Sequence[str]:
    """The synthetic person has only the channels that are asked for, so ask for its usual too."""
    if name_source(args.source, config.headset).kind == "sim" and args.channels == CHANNELS:
        return ()
    return tuple(args.channels)


def _count_trials(engine: Calibration, device: Device) -> int:
    n_recorded = engine.outcomes[Outcome.RECORDED]
    so_far = f"after {n_recorded} of {engine.n_trials} trials"
    if trouble := device.journal.trouble:
        raise RegraspError(f"The calibration stopped {so_far}. {trouble.message}")
    if engine.ending is Ending.SIGNAL:
        raise HardwareError(
            f"The signal stayed poor, so the calibration stopped {so_far}. "
            "Run `regrasp-edge check` to see which electrode to mend."
        )
    if not n_recorded:
        raise RegraspError("The calibration was stopped before its first trial. Run it again.")
    return n_recorded


def _protocol(args: argparse.Namespace) -> Protocol:
    table = {setting: getattr(args, flag) for setting, flag in _FLAGS.items()}
    try:
        return convert(table, Protocol, "The calibration")
    except InputError as error:
        message = re.sub("|".join(_FLAGS), lambda found: f"--{_FLAGS[found[0]]}", str(error))
        raise InputError(re.sub(r"\[\d\]", "", message)) from None


def recording_path(text: str) -> Path:
    """The type of `--out`. Readers go by a file's suffix, so it must say what the file is."""
    if Path(text).suffix.lower() != ".bdf":
        raise argparse.ArgumentTypeError(f"the recording is BDF+, so end '{text}' with .bdf")
    return Path(text)


def _names(text: str) -> tuple[str, ...]:
    if names := tuple(name.strip() for name in text.split(",") if name.strip()):
        return names
    raise argparse.ArgumentTypeError("give one or more names, with commas between them")


def _period(text: str) -> tuple[float, float]:
    try:
        shortest_s, longest_s = map(float, text.split(":"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not FROM:TO, such as 7:14") from None
    return shortest_s, longest_s
