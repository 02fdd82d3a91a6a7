"""The whole path with a synthetic person: calibrate, train, install, and do therapy."""

import contextlib
import logging
import math
import os
import shutil
import sys
import tempfile
import webbrowser
from collections.abc import Iterator
from pathlib import Path

from msgspec.structs import replace

from regrasp_edge.bundle import install, pairing
from regrasp_edge.bundle.archive import Bundle, load_bundle
from regrasp_edge.errors import InputError
from regrasp_edge.headsets.synthetic import SimSource, SyntheticPerson
from regrasp_edge.journal.journal import Journal
from regrasp_edge.orthosis.contract import SIMULATION
from regrasp_edge.orthosis.fit import simulated_fit
from regrasp_edge.orthosis.sim import SimOrthosis
from regrasp_edge.page.host import open_page
from regrasp_edge.page.settings import PageSettings
from regrasp_edge.service.calibration import CHANNELS, SPED_UP_TICK_S
from regrasp_edge.service.config import Config
from regrasp_edge.service.core import Core
from regrasp_edge.service.device import Device, Display
from regrasp_edge.service.hand import HandControl
from regrasp_edge.service.listener import Listener
from regrasp_edge.service.loop import run_simulated
from regrasp_edge.service.state import StateDir
from regrasp_edge.service.terminal import Terminal
from regrasp_edge.therapy.calibration import Calibration
from regrasp_edge.therapy.engine import Engine
from regrasp_edge.therapy.entries import Outcome
from regrasp_edge.therapy.plan import Plan, Protocol
from regrasp_edge.therapy.sessions import Therapy

PERSON = "synthetic"
PROTOCOL = Protocol(trials_per_class=20, gap_s=(4.0, 6.0), break_s=0)
PLAN = Plan(baseline_s=4, warm_up_movements=0, runs=1, trials_per_run=6, gap_s=(3.0, 3.0))
SCREEN_SPEED = 3.0

RECORDING, BUNDLE, DEVICE, KEYS = "calibration.bdf", "demo.regrasp", "device", "trainer"
NOTE = "SYNTHETIC.txt"
SYNTHETIC = (
    "The person in this demo is synthetic, and the hand is simulated.\n"
    "Its scores show that the parts work together, not how well they work on people."
)


def run_demo(out: Path | None, page: bool) -> None:
    with _workplace(out) as folder:
        _say(f"{SYNTHETIC}\n")
        _calibrate(folder / RECORDING)
        _train(folder)
        state = StateDir(folder / DEVICE)
        _do_therapy(_install(folder / BUNDLE, state), state, page)
    if out:
        _say(f"\nEverything is in {out}. For a report: regrasp progress {out / DEVICE / 'records'}")


def _calibrate(path: Path) -> None:
    _say("1. Calibrating: the person is cued to imagine the right hand, or to rest.")
    source = SimSource(SyntheticPerson(seed=1))
    engine = Calibration(PROTOCOL, seed=1)
    core = Core(Listener.for_calibration(source.person.layout.channels), engine)
    with contextlib.closing(Journal(None, recording=path, threaded=False)) as journal:
        device = Device(core, source, journal, starts_itself=True)
        run_simulated(device, lambda: engine.ending is not None, SPED_UP_TICK_S)
    minutes = core.listener.signal_s / 60
    _say(f"   {engine.outcomes[Outcome.RECORDED]} trials in {minutes:.0f} minutes, sped up.")


def _train(folder: Path) -> None:
    _say("2. Training the default recipe.")
    from regrasp_trainer.publishing import train_bundle  # Slow to import, so speak first.

    with _own_signing_key(folder / KEYS), _without_notes():
        published = train_bundle(
            [folder / RECORDING],
            folder / BUNDLE,
            channels=CHANNELS,  # A Cyton that is wired as usual has no Cz.
            prescribe=lambda _, usual: replace(usual, person=PERSON, plan=PLAN),
        )
    published.raise_if_refused()
    score = published.training.out_of_fold.score
    _say(f"   {score.accuracy:.0%} cross-validated, where chance is {score.chance:.0%}.")


def _install(path: Path, state: StateDir) -> Bundle:
    _say("3. Installing: the device checks the signature, the self-test and the latency.")
    pairing.trust(state, pairing.signer_of(load_bundle(path), BUNDLE))
    bundle = install.install(path, state, Config())
    _say(f"   Bundle {bundle.id} is active.")
    return bundle


def _do_therapy(bundle: Bundle, state: StateDir, page: bool) -> None:
    prescription = bundle.manifest.prescription
    engine = Therapy(prescription.plan, prescription.movements, seed=1)
    fit = simulated_fit()
    core = Core.for_bundle(bundle, engine, HandControl(fit, SIMULATION))
    with contextlib.ExitStack() as parts:
        terminal = Terminal(sys.stdout, has_hand=True)
        speed = 1.0 if page else SCREEN_SPEED if terminal.is_screen else math.inf
        pace = "in real time" if page else "sped up"
        _say(f"4. Therapy, {pace}: the hand closes when the cued intent is detected.\n")
        displays: list[Display] = [parts.enter_context(contextlib.closing(terminal))]
        if page:
            displays.append(_show_page(parts))
        journal = Journal(state.records, person=PERSON, bundle=bundle.id, threaded=False)
        device = Device(
            core,
            SimSource(SyntheticPerson(seed=2)),  # Another day.
            parts.enter_context(contextlib.closing(journal)),
            orthosis=SimOrthosis(fit.rest),
            displays=displays,
            starts_itself=True,
        )
        run_simulated(device, lambda: engine.ending is not None, speed=speed)
    _say(f"\n{_summary(engine)}")


def _show_page(parts: contextlib.ExitStack) -> Display:
    page = parts.enter_context(contextlib.closing(open_page(PageSettings(port=0), real_hand=False)))
    _say(f"   The page is at {page.url}\n")
    # With no desktop, Python would start a text browser in this terminal.
    if sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys():
        webbrowser.open(page.url)
    return page


def _summary(engine: Engine) -> str:
    outcomes = engine.outcomes
    hits, false = outcomes[Outcome.HIT], outcomes[Outcome.FALSE_ACTIVATION]
    return (
        f"The synthetic person moved the hand on {hits} of {hits + outcomes[Outcome.MISS]} cues, "
        f"with false activations in {false} of {false + outcomes[Outcome.QUIET]} rest trials."
    )


@contextlib.contextmanager
def _workplace(out: Path | None) -> Iterator[Path]:
    """A folder for the demo's files. It replaces an earlier demo's, and nobody else's."""
    if out is None:
        with tempfile.TemporaryDirectory(prefix="regrasp-demo-") as folder:
            yield Path(folder)
        return
    if out.is_file():
        raise InputError(f"{out} is a file. Give --out a folder.")
    taken = [out / name for name in (RECORDING, BUNDLE, DEVICE, KEYS) if (out / name).exists()]
    if taken and not (out / NOTE).exists():
        raise InputError(f"{taken[0]} is in the way, and no demo made it. Choose another --out.")
    for path in taken:
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    out.mkdir(parents=True, exist_ok=True)
    (out / NOTE).write_text(f"{SYNTHETIC}\n", encoding="utf-8")
    yield out


@contextlib.contextmanager
def _own_signing_key(folder: Path) -> Iterator[None]:
    """No device that trusts the user's own key should ever accept the demo's bundle."""
    before = os.environ.get("REGRASP_HOME")
    os.environ["REGRASP_HOME"] = str(folder)
    try:
        yield
    finally:
        del os.environ["REGRASP_HOME"]
        if before is not None:
            os.environ["REGRASP_HOME"] = before


@contextlib.contextmanager
def _without_notes() -> Iterator[None]:
    """Advice about the recording and the key is for real ones."""
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


def _say(line: str) -> None:
    print(line, flush=True)
