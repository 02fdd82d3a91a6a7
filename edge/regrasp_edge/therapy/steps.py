"""What an engine is told at each step, and what it answers."""

import enum
from dataclasses import dataclass

from msgspec import Struct, field

from regrasp_edge.therapy.entries import Cause, Dose, Entry
from regrasp_edge.therapy.prompts import Notice


class Gesture(enum.Enum):
    PRESS = enum.auto()  # Starts or pauses.
    HOLD = enum.auto()  # Ends.


class Hand(enum.Enum):
    """The safety state machine, as far as therapy needs to know it."""

    READY = enum.auto()  # Would start a movement now. Also stands for no hand, in a calibration.
    MOVING = enum.auto()  # From the start of a movement to the end of its return.
    WAITING = enum.auto()  # Will be ready by itself: standby, spacing movements, a short fault.
    HALTED = enum.auto()  # Needs a press.
    LOST = enum.auto()  # Stopped hard, or position unknown: needs a press with the hand out.
    SPENT = enum.auto()  # Its own time limit is used up.
    BROKEN = enum.auto()  # A press will not help.


class Seen(Struct, frozen=True):
    gesture: Gesture | None = None
    signal_ok: bool = True  # Samples are fresh and no channel that matters is flawed.
    bad_channels: tuple[str, ...] = ()  # Empty when the headset is silent.
    intent: str | None = None
    hand: Hand = Hand.READY
    earlier: Dose = field(default_factory=Dose)  # Today's, read when a session starts.


@dataclass(frozen=True)
class Move:
    """A request to the safety state machine, which moves, holds and returns, or refuses."""

    pose: str
    cause: Cause

    @property
    def slow(self) -> bool:
        return self.cause is Cause.WARM_UP


class Step(Struct, frozen=True):
    notice: Notice
    active: bool  # When this turns false, the hand must return to rest and disarm.
    standby: bool  # No movement is due, so the servos need no power and bad signal is no fault.
    move: Move | None
    clear_evidence: bool
    adapt: bool  # False while being moved colours the EEG.
    entries: tuple[Entry, ...]
