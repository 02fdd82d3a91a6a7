"""Everything that the person is ever told."""

import enum
from dataclasses import dataclass


class Prompt(enum.StrEnum):
    """Each has one sound and one pattern of lights. The value names its replaceable sound file."""

    PRESS = "press"
    CHECKING = "checking"
    NO_SIGNAL = "no-signal"
    CHECK_ELECTRODE = "check-electrode"
    BASELINE = "baseline"
    WARM_UP = "warm-up"
    GET_READY = "get-ready"
    IMAGINE = "imagine"
    RELAX = "relax"
    WELL_DONE = "well-done"
    ASSIST = "assist"
    WAIT = "wait"
    BREAK = "break"
    PAUSED = "paused"
    FINISHED = "finished"
    FREE_HAND = "free-hand"
    CALL_FOR_HELP = "call-for-help"


_WORDS = {
    Prompt.PRESS: "Press the button to start",
    Prompt.CHECKING: "Checking the signal",
    Prompt.NO_SIGNAL: "Switch the headset on",
    Prompt.CHECK_ELECTRODE: "Check electrode",
    Prompt.BASELINE: "Sit quietly",
    Prompt.WARM_UP: "Warm-up: let your hand be moved",
    Prompt.GET_READY: "Get ready",
    Prompt.IMAGINE: "Imagine",
    Prompt.RELAX: "Relax",
    Prompt.WELL_DONE: "Well done",
    Prompt.ASSIST: "Let your hand be moved",
    Prompt.WAIT: "Wait",
    Prompt.BREAK: "Take a break",
    Prompt.PAUSED: "Paused: press the button to go on",
    Prompt.FINISHED: "Finished. Thank you",
    Prompt.FREE_HAND: "Take your hand out, then press the button",
    Prompt.CALL_FOR_HELP: "Take your hand out and call for help",
}


@dataclass(frozen=True)
class Notice:
    """A prompt as given. It is given afresh whenever the notice differs from the last."""

    prompt: Prompt
    about: str = ""  # The class of a cue, or the electrode to check.
    variant: int = 0  # Tells apart the cues of several moving classes.
    serial: int = 0

    @property
    def is_cue(self) -> bool:
        """Whether this asks for the class in `about`, which may be rest."""
        return self.prompt in (Prompt.IMAGINE, Prompt.RELAX)

    @property
    def words(self) -> str:
        named = self.prompt in (Prompt.IMAGINE, Prompt.CHECK_ELECTRODE) and self.about
        return f"{_WORDS[self.prompt]}: {self.about}" if named else _WORDS[self.prompt]
