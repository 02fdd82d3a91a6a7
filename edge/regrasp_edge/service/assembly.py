"""Opening the parts of a therapy device, and closing them again."""

import contextlib
import functools
import time
from collections.abc import Iterator
from dataclasses import dataclass

from msgspec.structs import replace

from regrasp_edge.bundle.admission import check_suits
from regrasp_edge.bundle.archive import Bundle
from regrasp_edge.bundle.handback import is_collected
from regrasp_edge.bundle.install import check_for_hand
from regrasp_edge.headsets.sources import open_source
from regrasp_edge.headsets.synthetic import SimSource
from regrasp_edge.journal.journal import Journal
from regrasp_edge.orthosis.contract import SIMULATION, THERAPY
from regrasp_edge.orthosis.fit import load_fit, simulated_fit
from regrasp_edge.orthosis.memory_file import load_memory
from regrasp_edge.orthosis.opening import open_orthosis
from regrasp_edge.service.config import Config
from regrasp_edge.service.console import Console
from regrasp_edge.service.core import Core
from regrasp_edge.service.device import Device
from regrasp_edge.service.hand import HandControl
from regrasp_edge.service.keeper import MemoryKeeper
from regrasp_edge.service.state import StateDir
from regrasp_edge.therapy.sessions import FreeRunning, Therapy, choose_mode


@dataclass(frozen=True)
class Setup:
    """The configuration, with what the command line overrides. Only a simulation has no `state`."""

    config: Config
    state: StateDir | None
    source: str | None = None
    mode: str | None = None

    @property
    def real_hand(self) -> bool:
        return self.config.orthosis.kind != "sim"


@contextlib.contextmanager
def open_device(bundle: Bundle, setup: Setup, console: Console) -> Iterator[Device]:
    """Everything that depends on the bundle. The panel and displays are the caller's to add."""
    manifest, config, state = bundle.manifest, setup.config, setup.state
    plan, movements = manifest.prescription.plan, manifest.prescription.movements
    mode = choose_mode(plan, setup.mode, setup.real_hand)
    free_running = mode == "free" and not setup.real_hand
    engine = FreeRunning(movements) if free_running else Therapy(plan, movements, mode)
    if state and setup.real_hand:
        hand = _real_hand(bundle, setup, state)
    else:
        hand = HandControl(simulated_fit(movements.values()), SIMULATION)
    core = Core.for_bundle(bundle, engine, hand)

    with contextlib.ExitStack() as parts:
        source = open_source(
            setup.source, config.headset, manifest.channels, moves_a_hand=setup.real_hand
        )
        parts.callback(source.close)
        if isinstance(source, SimSource) and mode == "free":
            source.person.practise(list(movements))
        journal = _open_journal(bundle, state)
        device = Device(core, source, journal, console.tell)
        parts.callback(lambda: device.announce_saved(time.monotonic()))
        parts.callback(journal.close)
        if state and hand.is_real:
            device.keeper = keeper = MemoryKeeper(state.safety)
            parts.callback(lambda: keeper.close(hand.safety.memory))
        device.starts_itself = not (hand.is_real or free_running)
        device.orthosis = open_orthosis(config.orthosis.kind, config.orthosis, hand.safety.fit)
        parts.callback(device.orthosis.close)  # The first to close: the others may take seconds.
        yield device


def _real_hand(bundle: Bundle, setup: Setup, state: StateDir) -> HandControl:
    config = setup.config
    check_for_hand(bundle, state)
    fit = load_fit(state.fit)
    headset = replace(config.headset, source=setup.source or config.headset.source)
    check_suits(bundle, state, replace(config, headset=headset), f"Bundle {bundle.id}")
    return HandControl(fit, THERAPY, *load_memory(state.safety))


def _open_journal(bundle: Bundle, state: StateDir | None) -> Journal:
    if state is None:
        return Journal(None)
    return Journal(
        state.records,
        person=bundle.manifest.prescription.person,
        bundle=bundle.id,
        collected=functools.partial(is_collected, state),
    )
