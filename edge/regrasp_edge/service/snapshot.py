"""What a page or a terminal is shown of the running device."""

import enum
from typing import Protocol

from msgspec import Struct


class Snapshot(Struct, frozen=True):
    t_s: float  # Seconds of signal.
    state: str  # Of the session: "idle", "checking", "running" or "paused".
    prompt: str  # A `Prompt`.
    about: str  # The class of a cue, or the electrode to check.
    words: str
    evidence: dict[str, float]  # By moving class, from 0 to 1.
    threshold: float
    closure: tuple[float, ...]  # Each servo, from open (0) to closed (1).
    powered: bool
    electrodes: dict[str, tuple[str, ...]]  # The flaws of each. Empty while there is no signal.
    outcomes: dict[str, int]  # Of this session's trials.
    repetitions: int
    seconds: float
    fault: str  # A message for the person, or nothing.
    synthetic_person: bool
    simulated_hand: bool


class Request(enum.Enum):
    STOP = enum.auto()  # Pause at rest. Always obeyed.
    PRESS = enum.auto()  # Stands for the button, and is ignored with a real hand.


class View(Protocol):
    """The loop calls these, so neither may block or raise."""

    def show(self, snapshot: Snapshot) -> None:
        """Called about ten times a second."""

    def request(self) -> Request | None:
        """Called at every step."""

    def close(self) -> None: ...
