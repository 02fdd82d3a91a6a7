"""One step of the device, the same in service, replay and bench.

    stream events ─► listener ─► intent ─► therapy ─► safety ─► servo command

It touches no port, thread or file, and time is an argument. It reads a timer only to report how
long its stages took.
"""

import math
from collections.abc import Sequence
from time import perf_counter

from msgspec import Struct, field

from regrasp_edge.bundle.archive import Bundle
from regrasp_edge.decoder.decision import Decision
from regrasp_edge.decoder.intent import Intent
from regrasp_edge.orthosis import contract, faults
from regrasp_edge.orthosis.backend import Command, Feedback
from regrasp_edge.orthosis.safety import LATE_S
from regrasp_edge.service.events import Event, FaultWatch, fault_event, live_events
from regrasp_edge.service.hand import HandControl
from regrasp_edge.service.listener import Listener
from regrasp_edge.stream import StreamEvent
from regrasp_edge.therapy.engine import Engine, State
from regrasp_edge.therapy.entries import Dose, Entry, Fault, SessionStarted
from regrasp_edge.therapy.prompts import Notice
from regrasp_edge.therapy.steps import Gesture, Hand, Seen, Step

_STREAM_FAULTS = (faults.Fault.SIGNAL_LOST, faults.Fault.SIGNAL_STALE)


class Inputs(Struct, frozen=True):  # Made at every step, where a frozen dataclass is slow.
    stream: Sequence[StreamEvent] = ()
    feedback: Feedback = field(default_factory=Feedback)
    gesture: Gesture | None = None
    stop: bool = False  # Pause at rest, whatever is going on.
    shut_down: bool = False  # As `stop`, and the session ends.
    saved: bool = True  # The safety machine's memory is on disk.
    disk_fault: Fault | None = None
    earlier: Dose = field(default_factory=Dose)  # Today's finished sessions.
    moved: bool = False  # Something other than this core is moving the hand, as in a recording.


class Outputs(Struct, frozen=True):
    command: Command
    notice: Notice
    events: list[Event]
    entries: list[Entry]  # For the journal.
    stage_s: dict[str, float]  # Empty unless the model ran.


class Core:
    """A calibration has no `bundle` and no `hand`."""

    def __init__(
        self,
        listener: Listener,
        engine: Engine,
        bundle: Bundle | None = None,
        hand: HandControl | None = None,
    ) -> None:
        self.listener = listener
        self.engine = engine
        self.bundle = bundle
        self.hand = hand
        self.intent: Intent | None = None
        self._classes: tuple[str, ...] = ()
        if bundle:
            manifest = bundle.manifest
            self._classes = manifest.classes
            moving = list(manifest.prescription.movements)
            self.intent = Intent(manifest.classes, manifest.intent, moving)
        self._stream_watch, self._disk_watch = FaultWatch(), FaultWatch()
        latch = hand.safety.fault if hand else None  # From before a restart.
        self._hand_fault = Fault(latch.value, latch.message) if latch else None
        self._last_s = math.inf
        self._adapt = self._model_failed = self._owes_safe = False

    @classmethod
    def for_bundle(cls, bundle: Bundle, engine: Engine, hand: HandControl) -> "Core":
        return cls(Listener.for_bundle(bundle), engine, bundle, hand)

    @property
    def fault(self) -> Fault | None:
        """The most pressing thing that is wrong now."""
        return self._hand_fault or self._stream_watch.fault or self._disk_watch.fault

    def step(self, now_s: float, inputs: Inputs) -> Outputs:
        late = now_s - self._last_s > LATE_S and self.hand is not None and self.hand.real_time
        self._last_s = now_s
        decisions = self.listener.hear(now_s, inputs.stream, self._adapt and not inputs.moved, late)
        heard_s = perf_counter()

        events = self._stream_watch.update(self.listener.fault)
        self._owes_safe |= bool(events and self.listener.fault)
        events += self._disk_watch.update(inputs.disk_fault)
        intent = self._weigh(decisions, events)
        fault = self._passing_fault(late)
        weighed_s = perf_counter()

        therapy = self._step_therapy(now_s, inputs, None if fault else intent, fault)
        events += live_events(therapy.entries)
        planned_s = perf_counter()

        decided = bool(decisions) and decisions[-1].p is not None
        command = self._step_hand(now_s, inputs, therapy, decided, fault, events)
        if self.intent and (fault or therapy.clear_evidence):
            self.intent.clear()
        stage_s = {}
        if decided:
            stage_s = self.listener.decoder.stage_s | {
                "intent": weighed_s - heard_s,
                "therapy": planned_s - weighed_s,
                "safety": perf_counter() - planned_s,
            }
        for event in events:
            event.setdefault("t", round(self.listener.signal_s, 4))
        return Outputs(command, therapy.notice, events, _entries(events, therapy), stage_s)

    def _weigh(self, decisions: list[Decision], events: list[Event]) -> str | None:
        """Add this step's decisions to the evidence, and return any class now intended."""
        if self.intent is None:
            return None
        intent = None
        for decision in decisions:
            intent = self.intent.update(decision) or intent
            if decision.p is None:
                intent = None
                continue
            p = decision.p.tolist()
            self._model_failed = not math.isfinite(sum(p))
            if not self._model_failed:
                shares = dict(zip(self._classes, p, strict=True))
                events.append({"event": "decision", "t": round(decision.t_s, 4), "p": shares})
        return intent

    def _passing_fault(self, late: bool) -> faults.Fault | None:
        if late:
            return faults.Fault.LATE_STEP
        if self.listener.fault:
            return faults.Fault.SIGNAL_STALE
        if self._disk_watch.fault:
            return faults.Fault.DISK
        if self.listener.bad_channels:
            return faults.Fault.SIGNAL_BAD
        return faults.Fault.MODEL_OUTPUT if self._model_failed else None

    def _step_therapy(
        self, now_s: float, inputs: Inputs, intent: str | None, fault: faults.Fault | None
    ) -> Step:
        if inputs.shut_down:
            return self.engine.shut_down()
        gesture = inputs.gesture
        if gesture is Gesture.PRESS and self.hand and self.hand.takes_the_press:
            gesture = None
        if inputs.stop:
            gesture = Gesture.PRESS if self.engine.active else None
        bad_channels = self.listener.bad_channels
        seen = Seen(
            gesture=gesture,
            signal_ok=bool(self.listener.flaws) and not bad_channels,
            bad_channels=bad_channels,
            intent=intent,
            hand=self._hand_as_seen(fault),
            earlier=inputs.earlier,
        )
        therapy = self.engine.step(now_s, seen)
        self._adapt = therapy.adapt and therapy.active
        if any(isinstance(entry, SessionStarted) for entry in therapy.entries):
            self.listener.decoder.reset()
        return therapy

    def _hand_as_seen(self, fault: faults.Fault | None) -> Hand:
        hand = self.hand.as_seen(fault) if self.hand else Hand.READY
        matters = self.hand is None or self.hand.is_real
        # Waiting will not mend a disk. The signal check is spared, since it is the next attempt.
        if matters and self._disk_watch.fault and self.engine.state is State.RUNNING:
            return hand if hand is Hand.MOVING else Hand.BROKEN
        return hand

    def _step_hand(
        self,
        now_s: float,
        inputs: Inputs,
        therapy: Step,
        decided: bool,
        fault: faults.Fault | None,
        events: list[Event],
    ) -> Command:
        if self.hand is None:
            return Command()
        outputs = self.hand.step(
            now_s,
            therapy,
            feedback=inputs.feedback,
            gesture=inputs.gesture,
            stop=inputs.stop or inputs.shut_down,
            decided=decided,
            fault=fault,
            saved=inputs.saved,
        )
        for event in outputs.events:
            events += self._tell(event)
        if self._owes_safe and not outputs.command.power:
            self._owes_safe = False
            events.append({"event": "safe"})
        return outputs.command

    def _tell(self, event: contract.Event) -> list[Event]:
        """Pass on the safety machine's event, unless it repeats what the stream has told."""
        if event.kind == "move":
            return [{"event": "move", "to": event.to}]
        if event.fault:
            self._owes_safe = True
            if event.fault in _STREAM_FAULTS and self._stream_watch.fault:
                return []
            self._hand_fault = Fault(event.fault.value, event.fault.message)
            return [fault_event(self._hand_fault)]
        if event.kind == "recovered" and self._hand_fault:
            code, self._hand_fault = self._hand_fault.code, None
            return [{"event": "recovered", "code": code}]
        return []


def _entries(events: list[Event], therapy: Step) -> list[Entry]:
    told = [Fault(str(e["code"]), str(e["message"])) for e in events if e["event"] == "fault"]
    return [*told, *therapy.entries]
