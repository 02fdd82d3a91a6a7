"""`regrasp emulate`: serve a recording or the synthetic person as a headset."""

import argparse
import contextlib
import json
import logging
import math
import os
import signal
import sys
import tempfile
import threading
from pathlib import Path

from regrasp_edge.channels import channel_key
from regrasp_edge.errors import InputError
from regrasp_edge.headsets import cyton_protocol
from regrasp_edge.headsets.synthetic import SyntheticPerson
from regrasp_trainer.emulators.cyton_board import CytonBoard
from regrasp_trainer.emulators.cyton_port import CytonPort
from regrasp_trainer.emulators.faults import Faults, Span
from regrasp_trainer.emulators.lsl_outlet import LslOutlet
from regrasp_trainer.emulators.wearer import Follower, Playback, Wearer, wire_up
from regrasp_trainer.recordings.arguments import add_reading_arguments, options_from
from regrasp_trainer.recordings.recording import Recording

DEFAULT_STREAM = "regrasp-emulator"
LSL_CHANNELS = (*cyton_protocol.USUAL_POSITIONS, "Cz")

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    headsets = parser.add_subparsers(dest="headset", required=True)
    cyton = headsets.add_parser("cyton", help="an OpenBCI Cyton, on a pseudo-terminal")
    cyton.add_argument("--link", type=Path, metavar="PATH", help="a fixed name for the port")
    cyton.add_argument("--daisy", action="store_true", help="with a Daisy: 16 channels")
    lsl = headsets.add_parser("lsl", help="a Lab Streaming Layer stream")
    lsl.add_argument("--name", default=DEFAULT_STREAM, help="its name (default: %(default)s)")
    for each in (cyton, lsl):
        _add_shared_arguments(each)


def _add_shared_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", type=Path, help="a recording to loop (default: the synthetic person)")
    add(
        "--follow",
        action="store_true",
        help="the synthetic person obeys the cues in a device's --events on standard input",
    )
    add("--seed", type=int, default=0, help="for the synthetic person's day, and for the faults")

    add = parser.add_argument_group(
        "faults", "Times are seconds from the first sample."
    ).add_argument
    add("--loss", type=_share, default=0.0, metavar="SHARE", help="lose packets: 0.02 is 2 %%")
    add("--noise", type=_share, default=0.0, metavar="SHARE", help="garble packets")
    for flag, effect in (("--stall", "fall silent"), ("--disconnect", "drop the link")):
        add(flag, type=_span, action="append", default=[], metavar="AT:FOR", help=effect)
    add_reading_arguments(parser)


def run(args: argparse.Namespace) -> None:
    _check(args)
    faults = Faults(args.loss, args.noise, args.stall, args.disconnect, args.seed)
    wearer = _playback(args) if args.file else _person(args)
    stop = wearer.ended if isinstance(wearer, Follower) else threading.Event()
    # Ending by an exception removes the link and closes the stream.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as cleanup:
        server: CytonPort | LslOutlet
        if args.headset == "lsl":
            server = LslOutlet(wearer, faults, args.name)
        else:
            link = args.link and args.link.absolute()
            if faults.disconnects and not link:  # The port will come back under another number.
                link = Path(cleanup.enter_context(tempfile.TemporaryDirectory())) / "cyton"
            server = CytonPort(CytonBoard(wearer, faults), faults, link)
        print(f"{args.headset}:{server.name}", flush=True)
        log.info(
            "Serving %s. Give that line to --source. Ctrl+C stops.",
            args.file or "a synthetic person",
        )
        server.serve(stop)


def _check(args: argparse.Namespace) -> None:
    if args.file and args.follow:
        raise InputError("A recording cannot follow cues. Leave out the file, or --follow.")
    if args.headset == "lsl" and not (args.name.strip() and args.name.isprintable()):
        raise InputError("--name is empty or holds control characters. Give a plain name.")
    if args.seed < 0:
        raise InputError("--seed must be 0 or more.")


def _cyton_positions(args: argparse.Namespace) -> tuple[str, ...]:
    if args.daisy:
        return cyton_protocol.USUAL_POSITIONS_WITH_DAISY
    return cyton_protocol.USUAL_POSITIONS


def _person(args: argparse.Namespace) -> Wearer:
    channels = LSL_CHANNELS if args.headset == "lsl" else _cyton_positions(args)
    person = SyntheticPerson(args.seed, channels, cyton_protocol.PACKET_RATE_HZ)
    if args.follow:
        # A reader of its own: a thread that waits on `sys.stdin` would hold its lock at exit.
        return Follower(person, os.fdopen(os.dup(sys.stdin.fileno()), "rb"))
    person.practise(["right"])
    return person


def _playback(args: argparse.Namespace) -> Playback:
    recording = _read(args)
    layout = recording.layout
    if args.headset == "lsl":
        return Playback(recording, layout.rate_hz, range(len(layout.channels)))
    usual = _cyton_positions(args)
    playback = Playback(recording, cyton_protocol.PACKET_RATE_HZ, wire_up(layout.channels, usual))
    wired = {n: name for n, name in enumerate(playback.layout.channels, start=1) if name}
    if any(channel_key(name) != channel_key(usual[n - 1]) for n, name in wired.items()):
        table = "\n".join(f"{n} = {json.dumps(name)}" for n, name in wired.items())
        log.info("The inputs are not wired as usual. Configure:\n[headset.positions]\n%s", table)
    return playback


def _read(args: argparse.Namespace) -> Recording:
    from regrasp_trainer.recordings.reading import read_recordings  # Slow, and often not needed.

    return read_recordings([args.file], options_from(args))[0]


def _share(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 <= float(text) <= 1:
            return float(text)
    raise argparse.ArgumentTypeError(f"'{text}' is not a share from 0 to 1, such as 0.02")


def _span(text: str) -> Span:
    with contextlib.suppress(ValueError):
        start_s, length_s = map(float, text.split(":"))
        if 0 <= start_s < math.inf and length_s > 0:
            return start_s, length_s
    raise argparse.ArgumentTypeError(f"'{text}' is not a start and a length, such as 10:2.5")
