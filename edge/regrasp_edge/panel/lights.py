"""The pattern of lights for each prompt.

The four lights stand in a row, each under a picture, so that colour is never the only sign.
Nothing flashes more than twice a second. Cues are steady, since a flicker would show in the EEG.
"""

from collections.abc import Sequence

from regrasp_edge.therapy.prompts import Notice, Prompt

FRAME_S = 0.25
COLOURS = {"g": "green", "b": "blue", "a": "amber", "r": "red"}

# A word a frame, repeated: the initials of the lights that are on, or a dot for none.
PATTERNS = {
    Prompt.PRESS: "g g g g b b b b",
    Prompt.CHECKING: "a . . .",
    Prompt.NO_SIGNAL: "r r a a",
    Prompt.BASELINE: "b b b b b b . .",
    Prompt.WARM_UP: "g g a a",
    Prompt.GET_READY: "a",
    Prompt.RELAX: "b",
    Prompt.WELL_DONE: "g .",
    Prompt.ASSIST: "ga ga . .",
    Prompt.WAIT: "b . . . . . . .",
    Prompt.BREAK: "b b b b a a a a",
    Prompt.PAUSED: "a a a a . . . .",
    Prompt.FINISHED: "g gb gba gba gba gba . .",
    Prompt.FREE_HAND: "r",
    Prompt.CALL_FOR_HELP: "r .",
}
IMAGINE = ("g", "ga", "gb", "gba")  # By moving class, in alphabetical order.


def electrode_number(notice: Notice, channels: Sequence[str]) -> int:
    """The number on the lead that a notice asks to check, counted from one."""
    return channels.index(notice.about) + 1 if notice.about in channels else 1


def frames(notice: Notice, channels: Sequence[str]) -> list[str]:
    if notice.prompt is Prompt.IMAGINE:
        return [IMAGINE[notice.variant % len(IMAGINE)]]
    if notice.prompt is Prompt.CHECK_ELECTRODE:
        return ["ra", "r", "r"] * electrode_number(notice, channels) + ["r"] * 6
    return PATTERNS[notice.prompt].split()


def lit(notice: Notice, channels: Sequence[str], since_s: float) -> set[str]:
    """The lights that are on `since_s` after a notice: colours, and an electrode's own light."""
    pattern = frames(notice, channels)
    frame = pattern[int(since_s / FRAME_S) % len(pattern)]
    own = {notice.about} if notice.prompt is Prompt.CHECK_ELECTRODE else set()
    return {COLOURS[initial] for initial in frame.strip(".")} | own
