"""What goes into a step of the safety machine, and what comes out."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from msgspec import Struct

from regrasp_edge.orthosis.backend import Command, Feedback
from regrasp_edge.orthosis.faults import Fault
from regrasp_edge.orthosis.motion import Pose


class Phase(StrEnum):
    LATCHED = "latched"  # Stopped hard. A press clears the latch and does nothing else.
    UNHOMED = "unhomed"  # Position unknown: the person must free the hand, then press.
    IDLE = "idle"  # At rest and off. A press arms.
    ARMING = "arming"  # Waiting for the back end and the disk.
    HOMING = "homing"  # One servo after another finds rest. Then IDLE.
    WAITING = "waiting"  # Armed but unpowered: on standby, or until a fault passes.
    READY = "ready"  # Powered, at rest.
    MOVING = "moving"
    HOLDING = "holding"
    RETURNING = "returning"


DISARMED = frozenset({Phase.LATCHED, Phase.UNHOMED, Phase.IDLE})
AWAY = frozenset({Phase.MOVING, Phase.HOLDING, Phase.RETURNING})
POWERED = AWAY | {Phase.READY, Phase.HOMING}


@dataclass(frozen=True, slots=True)
class Rules:
    """What differs between the machine's uses. A real hand always needs the button."""

    needs_button: bool = True
    real_time: bool = True  # If not, no step is late and no session too long.
    jogging: bool = False  # A therapist's jogs move the hand, and no signal is needed.


THERAPY = Rules()
SIMULATION = Rules(needs_button=False)
REPLAY = Rules(needs_button=False, real_time=False)


@dataclass(frozen=True, slots=True)
class Move:
    """Go to a pose, hold it and come back. It can ask for less than the fit allows, never more."""

    pose: str
    hold_s: float | None = None
    slow: bool = False


class Inputs(Struct, frozen=True):
    feedback: Feedback
    decided: bool = False  # This step made a decision on fresh, good signal.
    fault: Fault | None = None  # A passing fault that the caller sees.
    move: Move | None = None  # Ignored unless the hand is ready.
    jog: Pose | None = None  # When jogging: go there slowly and stay.
    pressed: bool = False  # A whole press: clears a latch, homes, arms, or pauses if armed.
    pause: bool = False  # Return to rest and disarm. It overrules a press.
    end: bool = False  # As `pause`, and the session is over.
    standby: bool = False  # The hand is not needed now: stay armed, unpowered, deaf to the signal.
    saved: bool = True  # `Safety.memory` is on disk. Arming waits for this.


@dataclass(frozen=True, slots=True)
class Event:
    kind: Literal["move", "fault", "safe", "recovered"]
    to: str | None = None  # Of a move: a pose, or "rest".
    fault: Fault | None = None


class Outputs(Struct, frozen=True):
    command: Command
    events: tuple[Event, ...]
