"""Keeps the therapy engine and the safety machine in step over one button."""

from regrasp_edge.orthosis.backend import Feedback
from regrasp_edge.orthosis.contract import DISARMED, Inputs, Move, Outputs, Phase, Rules
from regrasp_edge.orthosis.faults import Fault
from regrasp_edge.orthosis.fit import Fit
from regrasp_edge.orthosis.memory import Memory
from regrasp_edge.orthosis.safety import Safety
from regrasp_edge.therapy.entries import Ending, SessionEnded
from regrasp_edge.therapy.steps import Gesture, Hand, Step

# The person at home cannot mend these, so they are told to call for help.
_NEEDS_HELP = {
    Fault.CURRENT_SENSOR,
    Fault.GUARD_REFUSED,
    Fault.NO_SUPPLY,
    Fault.ORTHOSIS_LOST,
    Fault.RAIL_LIVE,
}


class HandControl:
    """`memory` and `off_s` come from `load_memory`. A simulated hand starts at rest."""

    def __init__(
        self, fit: Fit, rules: Rules, memory: Memory | None = None, off_s: float = 0.0
    ) -> None:
        self.safety = Safety(fit, memory or Memory(fit.rest), rules, off_s)
        self.is_real = rules.needs_button
        self.real_time = rules.real_time

    @property
    def disarmed(self) -> bool:
        return self.safety.phase in DISARMED

    @property
    def takes_the_press(self) -> bool:
        """The next press clears a latch, homes or stops homing, and means nothing to therapy."""
        return self.safety.phase is not Phase.IDLE and not self.safety.armed

    def as_seen(self, fault: Fault | None) -> Hand:
        """The hand as therapy should take it, in a step that brings `fault`."""
        safety = self.safety
        if safety.away:
            return Hand.MOVING
        if safety.ready and not fault:
            return Hand.READY
        if safety.phase is Phase.LATCHED and safety.fault in _NEEDS_HELP:
            return Hand.BROKEN
        # Even at rest: a stop button that is still down swallows every press, so it must show.
        if safety.phase in (Phase.LATCHED, Phase.UNHOMED):
            return Hand.LOST
        if safety.phase is Phase.IDLE:
            if safety.memory.used_s >= 60 * safety.fit.limits.session_minutes:
                return Hand.SPENT
            if self.is_real:
                return Hand.HALTED
        return Hand.WAITING

    def step(
        self,
        now_s: float,
        therapy: Step,
        *,
        feedback: Feedback,
        gesture: Gesture | None,
        stop: bool,
        decided: bool,
        fault: Fault | None,
        saved: bool,
    ) -> Outputs:
        """Follow what therapy has just done with the same gesture."""
        starts = therapy.active and self.safety.phase is Phase.IDLE
        # Switching off and on again must not buy more time, so a shutdown ends nothing.
        endings = {entry.ending for entry in therapy.entries if isinstance(entry, SessionEnded)}
        inputs = Inputs(
            feedback,
            decided=decided,
            fault=fault,
            move=Move(therapy.move.pose, slow=therapy.move.slow) if therapy.move else None,
            pressed=gesture is Gesture.PRESS and (starts or self.takes_the_press),
            pause=stop or gesture is Gesture.HOLD or (self.safety.armed and not therapy.active),
            end=bool(endings - {Ending.SHUTDOWN}),
            standby=therapy.standby,
            saved=saved,
        )
        return self.safety.step(now_s, inputs)
