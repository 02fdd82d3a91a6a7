"""`regrasp-edge fit`: jog each servo and save this person's poses and limits."""

import argparse
import contextlib
import functools
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import get_args

from msgspec.structs import replace

from regrasp_edge.errors import InputError
from regrasp_edge.orthosis.contract import Rules
from regrasp_edge.orthosis.draft import HELP, Draft
from regrasp_edge.orthosis.fit import Fit, load_fit, save_fit
from regrasp_edge.orthosis.fitting import Fitting
from regrasp_edge.orthosis.memory import Memory
from regrasp_edge.orthosis.memory_file import load_memory, save_memory
from regrasp_edge.orthosis.opening import open_orthosis
from regrasp_edge.orthosis.safety import JOG_AWAY_S
from regrasp_edge.orthosis.settings import MAX_SERVOS, Kind
from regrasp_edge.panel.button import Presses
from regrasp_edge.panel.pins import Pins
from regrasp_edge.service.config import Config, load_config
from regrasp_edge.service.lock import hardware_lock
from regrasp_edge.service.state import StateDir, add_state_option, state_from

STEP_S = 0.01
DEFAULT_SERVOS = 2

_say = functools.partial(print, flush=True)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--servos",
        type=int,
        choices=range(1, MAX_SERVOS + 1),
        help=f"start a new fit with this many (default: change the saved fit, or {DEFAULT_SERVOS})",
    )
    parser.add_argument(
        "--orthosis", choices=get_args(Kind), help="the back end (default: as configured)"
    )
    add_state_option(parser)


def run(args: argparse.Namespace) -> None:
    state = state_from(args)
    config = load_config(state)
    kind: Kind = args.orthosis or config.orthosis.kind
    if kind == "gpio":
        config.check_gpio_pins()
    for name in ("SIGTERM", "SIGHUP"):  # A dropped connection must cut the power too.
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)

    with hardware_lock(state, "fit"):
        draft = _first_draft(state, args.servos, simulated=kind == "sim")
        fit = _practise(draft, config) if kind == "sim" else _fit_hand(draft, config, kind, state)
        if fit:
            save_fit(state.fit, fit)
        _say(f"Saved {state.fit}." if fit else "Nothing was saved.")


def _first_draft(state: StateDir, n_servos: int | None, simulated: bool) -> Draft:
    if not state.fit.exists() or (n_servos and not simulated):
        return Draft(n_servos or DEFAULT_SERVOS, None)
    saved = load_fit(state.fit)
    if simulated and not saved.simulated:
        raise InputError(f"{state.fit} is a real hand's fit. To practise, give another --state.")
    if n_servos or saved.simulated != simulated:
        return Draft(n_servos or DEFAULT_SERVOS, None)
    return Draft(len(saved.servos), saved)


def _practise(draft: Draft, config: Config) -> Fit | None:
    rules = Rules(needs_button=False, jogging=True)
    open_hand = functools.partial(open_orthosis, "sim", config.orthosis)
    fitting = Fitting(draft, Memory(draft.for_jogging().rest), rules, open_hand, _say)
    _converse(fitting, pressed=lambda now_s: False)
    return fitting.fit and replace(fitting.fit, simulated=True)


def _fit_hand(draft: Draft, config: Config, kind: Kind, state: StateDir) -> Fit | None:
    memory, _ = load_memory(state.safety)
    open_hand = functools.partial(open_orthosis, kind, config.orthosis, away_s=JOG_AWAY_S)
    presses = Presses()
    with contextlib.closing(Pins(config.panel)) as pins:
        save_memory(state.safety, replace(memory, parked_us=None))  # In case we never come back.
        fitting = Fitting(draft, replace(memory, used_s=0), Rules(jogging=True), open_hand, _say)
        _converse(fitting, lambda now_s: presses.update(now_s, pins.button_down()) is not None)
    save_memory(state.safety, replace(fitting.safety.memory, used_s=memory.used_s))
    return fitting.fit


def _converse(fitting: Fitting, pressed: Callable[[float], bool]) -> None:
    with contextlib.closing(fitting):
        _say(HELP)
        threading.Thread(target=_listen, args=[fitting.typed], daemon=True).start()
        while not fitting.done:
            now_s = time.monotonic()
            fitting.step(now_s, pressed(now_s))
            time.sleep(STEP_S)


def _listen(typed: deque[str]) -> None:
    # Unbuffered, since Python cannot exit while a thread holds the lock of `sys.stdin`.
    with (
        contextlib.suppress(OSError),
        os.fdopen(sys.stdin.fileno(), "rb", 0, closefd=False) as keys,
    ):
        for line in keys:
            typed.append(line.decode("utf-8-sig", errors="replace"))
    typed.append("quit")
