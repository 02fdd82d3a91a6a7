"""What happens in a session, as the journal is told it."""

import enum
from collections.abc import Mapping
from dataclasses import dataclass

from regrasp_edge.therapy.plan import Plan, Protocol
from regrasp_edge.therapy.prompts import Notice


class Outcome(enum.StrEnum):
    HIT = "hit"
    MISS = "miss"
    QUIET = "quiet"  # A rest trial with no intent.
    FALSE_ACTIVATION = "false-activation"  # A rest trial with one. It moves nothing.
    RECORDED = "recorded"  # A calibration trial.
    INTERRUPTED = "interrupted"  # By a pause, bad signal, a fault or the plug.


class Cause(enum.StrEnum):
    INTENT = "intent"
    ASSISTED = "assisted"
    WARM_UP = "warm-up"


class Ending(enum.StrEnum):
    COMPLETE = "complete"
    DOSE = "dose"
    MISSES = "misses"
    BUTTON = "button"
    ABANDONED = "abandoned"
    SIGNAL = "signal"
    HAND_LIMIT = "hand-limit"
    HAND_FAULT = "hand-fault"
    SHUTDOWN = "shutdown"


@dataclass(frozen=True)
class Dose:
    """An amount of therapy. Warm-up movements are not repetitions."""

    seconds: float = 0.0
    repetitions: int = 0

    def __add__(self, other: "Dose") -> "Dose":
        return Dose(self.seconds + other.seconds, self.repetitions + other.repetitions)

    def completes(self, plan: Plan) -> bool:
        return self.seconds >= 60 * plan.daily_minutes or self.repetitions >= plan.daily_repetitions


@dataclass(frozen=True)
class SessionStarted:
    mode: str  # "cued", "free" or "calibration".
    plan: Plan | Protocol


@dataclass(frozen=True)
class SessionEnded:
    ending: Ending


@dataclass(frozen=True)
class Tally:
    """The session's running totals, given each second so that a pulled plug loses little."""

    dose: Dose
    watched_s: float  # While running, signal checks included.
    good_s: float
    flawed_s: Mapping[str, float]  # By channel.


@dataclass(frozen=True)
class TrialStarted:
    label: str
    cue_s: float


@dataclass(frozen=True)
class Detected:
    """The first intent of any class in this trial."""

    label: str


@dataclass(frozen=True)
class TrialEnded:
    label: str
    outcome: Outcome
    after_s: float


@dataclass(frozen=True)
class MoveStarted:
    pose: str
    cause: Cause


@dataclass(frozen=True)
class MoveEnded:
    completed: bool  # False if a pause, a fault or bad signal came during it.


@dataclass(frozen=True)
class Fault:
    """Given by the service, in a session or outside one."""

    code: str
    message: str


Entry = (
    SessionStarted
    | SessionEnded
    | Tally
    | TrialStarted
    | Detected
    | TrialEnded
    | MoveStarted
    | MoveEnded
    | Fault
    | Notice
)
