"""The core with its parts attached: one tick reads them all, steps, and writes them all."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from time import perf_counter
from typing import Literal, Protocol

from regrasp_edge.headsets.synthetic import SimSource
from regrasp_edge.journal.journal import Journal
from regrasp_edge.orthosis.backend import Feedback, Orthosis
from regrasp_edge.page.view import View
from regrasp_edge.panel.panel import Panel
from regrasp_edge.service.core import Core, Inputs, Outputs
from regrasp_edge.service.events import Event, saved_events
from regrasp_edge.service.keeper import MemoryKeeper
from regrasp_edge.service.timing import STEP, StageTimes
from regrasp_edge.stream import Source, StreamEvent
from regrasp_edge.therapy.steps import Gesture

VIEW_EVERY_S = 0.1


class Display(Protocol):
    """A page or a terminal. Neither call may wait."""

    def publish(self, view: View) -> None: ...

    def poll(self) -> Literal["stop", "press"] | None: ...


@dataclass(eq=False)
class Device:
    """It owns none of its parts: whoever opened them closes them."""

    core: Core
    source: Source
    journal: Journal
    tell: Callable[[float, list[Event]], None] = lambda now_s, events: None
    orthosis: Orthosis | None = None
    keeper: MemoryKeeper | None = None
    panel: Panel | None = None
    displays: Sequence[Display] = ()
    starts_itself: bool = False  # There is no button, so a session begins when the signal does.
    times: StageTimes = field(default_factory=StageTimes)
    powered: bool = field(default=False, init=False)
    _viewed_s: float = field(default=-math.inf, init=False)

    @property
    def at_ease(self) -> bool:
        """No session is open and nothing is armed, so the device may be taken apart."""
        hand = self.core.hand
        return not self.core.engine.in_session and (hand is None or hand.disarmed)

    def tick(self, now_s: float, shut_down: bool = False) -> Outputs:
        began_s = perf_counter()
        inputs = self._read(now_s, shut_down)
        read_s = perf_counter()
        outputs = self.core.step(now_s, inputs)
        stepped_s = perf_counter()
        if self.orthosis:
            self.orthosis.write(now_s, outputs.command)
        done_s = perf_counter()

        self.powered = outputs.command.power
        if outputs.stage_s:
            ends = {"servos": done_s - stepped_s, STEP: done_s - began_s}
            self.times.add({"reading": read_s - began_s} | outputs.stage_s | ends)
        self._record(now_s, inputs.stream, outputs)
        self._show(now_s, outputs)
        return outputs

    def announce_saved(self, now_s: float) -> None:
        """Call once more after the journal has closed."""
        if events := saved_events(self.journal.saved()):
            t_s = round(self.core.listener.signal_s, 4)
            self.tell(now_s, [event | {"t": t_s} for event in events])

    def _read(self, now_s: float, shut_down: bool) -> Inputs:
        hand = self.core.hand
        requests = [display.poll() for display in self.displays]
        gesture = self.panel.gesture(now_s) if self.panel else None
        if not (hand and hand.is_real) and ("press" in requests or self._is_due_to_start()):
            gesture = Gesture.PRESS
        return Inputs(
            stream=self.source.poll(now_s),
            feedback=self.orthosis.read(now_s) if self.orthosis else Feedback(),
            gesture=gesture,
            stop="stop" in requests,
            shut_down=shut_down,
            saved=self.keeper.keep(now_s, hand.safety.memory) if self.keeper and hand else True,
            disk_fault=self.journal.trouble,
            earlier=self.journal.dose_today,
        )

    def _is_due_to_start(self) -> bool:
        if not (self.starts_itself and self.core.listener.flaws):
            return False
        self.starts_itself = False
        return not self.core.engine.in_session

    def _record(self, now_s: float, stream: Sequence[StreamEvent], outputs: Outputs) -> None:
        for happening in stream:
            self.journal.feed(happening)
        for entry in outputs.entries:
            self.journal.write(entry)
        if outputs.events:
            self.tell(now_s, outputs.events)
            if isinstance(self.source, SimSource):
                for event in outputs.events:
                    self.source.person.observe(event)
        self.announce_saved(now_s)

    def _show(self, now_s: float, outputs: Outputs) -> None:
        if self.panel:
            layout = self.core.listener.layout
            self.panel.show(now_s, outputs.notice, layout.channels if layout else ())
        if self.displays and (outputs.entries or now_s - self._viewed_s >= VIEW_EVERY_S):
            self._viewed_s = now_s
            view = self._view()
            for display in self.displays:
                display.publish(view)

    def _view(self) -> View:
        core = self.core
        evidence: dict[str, float] = {}
        threshold, closure = 1.0, 0.0
        if core.bundle and core.intent:
            evidence = core.intent.evidence
            threshold = core.bundle.manifest.intent.threshold
        if core.hand:
            servos = core.hand.safety.fit.closure(core.hand.safety.position_us)
            closure = sum(servos) / len(servos)
        return View(
            notice=core.engine.notice,
            evidence=evidence,
            threshold=threshold,
            closure=closure,
            channels=core.listener.flaws,
            repetitions=core.engine.dose.repetitions,
            minutes=core.engine.dose.seconds / 60,
            synthetic=isinstance(self.source, SimSource),
        )
