"""The service: it runs one bundle after another until it is told to stop.

At a terminal, anything that keeps it from starting is an error. Under systemd nobody would read
that, so it calls for help with its lights, keeps watching for a stick, and tries again.
"""

import contextlib
import time
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from regrasp_edge.bundle.admission import check_starts
from regrasp_edge.bundle.archive import Bundle, load_bundle
from regrasp_edge.bundle.documents import write_document
from regrasp_edge.bundle.install import load_active
from regrasp_edge.errors import HardwareError, InputError, RegraspError
from regrasp_edge.page.host import open_page
from regrasp_edge.panel.panel import Panel, open_panel
from regrasp_edge.service.assembly import Setup, open_device
from regrasp_edge.service.console import Console
from regrasp_edge.service.courier import Courier
from regrasp_edge.service.device import Device, Display
from regrasp_edge.service.events import Event, FaultWatch
from regrasp_edge.service.listener import UNSUITABLE
from regrasp_edge.service.loop import StopRequest, run_paced
from regrasp_edge.service.notify import Notifier
from regrasp_edge.service.state import StateDir
from regrasp_edge.service.status import Monitor, Status, read_status
from regrasp_edge.therapy.entries import Fault
from regrasp_edge.therapy.prompts import Notice, Prompt

CANNOT_START = "cannot-start"
RETRY_S = 10.0
BLINK_S = 0.05


class Service:
    """`read_setup` is called again after a failure. Without `bundle`, the installed one runs."""

    def __init__(
        self,
        read_setup: Callable[[], Setup],
        state: StateDir | None,
        bundle: Path | None,
        console: Console,
        notifier: Notifier,
        stop: StopRequest,
    ) -> None:
        self._read_setup = read_setup
        self._state = state
        self._bundle_path = bundle
        self._console = console
        self._notifier = notifier
        self._stop = stop
        self._lasting = contextlib.ExitStack()  # What stays open from one bundle to the next.
        self._panel: Panel | None = None
        self._courier: Courier | None = None
        self._displays: list[Display] = []
        self._device: Device | None = None
        self._start_watch = FaultWatch()

    def run(self) -> None:
        with self._lasting:
            while not self._stopping:
                try:
                    self._serve()
                except (RegraspError, OSError) as error:
                    if not self._notifier.supervised:
                        raise
                    self._call_for_help(Fault(CANNOT_START, str(error)))

    @property
    def _stopping(self) -> bool:
        return self._stop.made or self._console.reader_left

    @property
    def _bundle_changed(self) -> bool:
        return self._courier is not None and self._courier.bundle_changed

    def _serve(self) -> None:
        if self._courier:
            self._courier.settle()
        setup = self._read_setup()
        if self._state and self._bundle_path is None and self._courier is None:
            self._start_courier(self._state, setup)
        if self._notifier.supervised:
            self._open_panel(setup)  # Early, to call for help with.
        bundle = self._load_bundle()
        with (
            contextlib.ExitStack() as afterwards,
            open_device(bundle, setup, self._console) as device,
        ):
            device.panel, device.displays = self._open_panel(setup), self._open_page(setup)
            monitor = Monitor(device, self._console, self._notifier, self._state)
            afterwards.callback(monitor.close)
            self._run_device(device, monitor, bundle)

    def _run_device(self, device: Device, monitor: Monitor, bundle: Bundle) -> None:
        listener = device.core.listener

        def is_over() -> bool:
            if listener.fault and listener.fault.code == UNSUITABLE and listener.layout is None:
                raise InputError(listener.fault.message)
            if self._stopping:
                self._notifier.stopping()
                return True
            return self._bundle_changed and device.at_ease

        self._device = device
        self._tell([*self._start_watch.update(None), {"event": "ready", "bundle": bundle.id}])
        self._console.say(f"Ready, with bundle {bundle.id}.")
        self._notifier.ready()
        try:
            run_paced(device, is_over, monitor.watch)
        finally:
            self._device = None
            if not device.powered:
                self._notifier.relax_watchdog()

    def _load_bundle(self) -> Bundle:
        if self._bundle_path:
            bundle = load_bundle(self._bundle_path)
            check_starts(bundle, str(self._bundle_path))
            return bundle
        if self._state and (active := load_active(self._state)):
            return active
        raise InputError(
            "No bundle is installed. Flash one with `regrasp flash`, run "
            "`regrasp-edge install BUNDLE`, or give --bundle."
        )

    def _start_courier(self, state: StateDir, setup: Setup) -> None:
        self._courier = Courier(state, setup.config, self._is_busy)
        self._lasting.callback(self._courier.close)

    def _is_busy(self) -> bool:
        device = self._device
        return device is not None and not device.at_ease

    def _open_panel(self, setup: Setup) -> Panel:
        if self._panel is None:
            sounds = self._state.sounds if self._state else None
            self._panel = open_panel(setup.config.panel, sounds, pins=setup.real_hand)
            self._lasting.callback(self._panel.close)
        return self._panel

    def _open_page(self, setup: Setup) -> list[Display]:
        if setup.config.page.enabled and not self._displays:
            try:
                page = open_page(setup.config.page, setup.real_hand)
            except HardwareError as error:
                if not self._notifier.supervised:
                    raise
                self._console.say(str(error))  # Its address may have left with a cable.
                return []
            self._lasting.callback(page.close)
            self._displays.append(page)
            self._console.say(f"The page is at {page.url}")
        return self._displays

    def _call_for_help(self, fault: Fault) -> None:
        if events := self._start_watch.update(fault):
            self._tell(events)
        self._notifier.ready()
        self._notifier.status(fault.message)
        self._notifier.relax_watchdog()
        self._note(Status(fault=asdict(fault)))
        retry_s = time.monotonic() + RETRY_S
        while (now_s := time.monotonic()) < retry_s and not self._bundle_changed:
            if self._stopping:
                self._notifier.stopping()
                return
            self._notifier.feed_watchdog(now_s)
            if self._panel:
                self._panel.show(now_s, Notice(Prompt.CALL_FOR_HELP))
            time.sleep(BLINK_S)

    def _note(self, status: Status) -> None:
        if self._state and read_status(self._state) != status:
            with contextlib.suppress(OSError):
                write_document(self._state.status, status)

    def _tell(self, events: list[Event]) -> None:
        self._console.tell(time.monotonic(), [event | {"t": 0.0} for event in events])
