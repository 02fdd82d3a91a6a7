"""The trial that calibration and cued therapy share, after the Graz protocol."""

import random
from collections.abc import Generator, Sequence
from dataclasses import dataclass

from regrasp_edge.therapy.engine import Engine, Script
from regrasp_edge.therapy.entries import Detected
from regrasp_edge.therapy.plan import REST
from regrasp_edge.therapy.prompts import Prompt

IDLE_S = 2.0
GET_READY_S = 1.0


@dataclass
class Cued:
    detected: bool = False  # Any moving class.
    answered: bool = False  # The cue's own class.
    mostly_good: bool = False  # Otherwise silence proves nothing.


class TrialEngine(Engine):
    """Idle, a warning that is the same for every class, the cue, and a gap of random length.

    Rest is cued exactly as the other classes are, so a response to the prompt tells none apart.
    """

    def __init__(self, moving_classes: Sequence[str], seed: int | None) -> None:
        super().__init__()
        self._moving_classes = sorted(moving_classes)
        self._random = random.Random(seed)

    def _lead_in(self) -> Script:
        self._keep_saying(Prompt.WAIT)
        yield from self._wait(IDLE_S)
        yield from self._until(lambda: self._hand_ready() and self._settled())
        self._say(Prompt.GET_READY)
        yield from self._wait(GET_READY_S)

    def _cue(self, label: str, cue_s: float) -> Generator[None, None, Cued]:
        """Give a cue until its time is up or its own class is detected, and say how it went."""
        if label == REST:
            self._say(Prompt.RELAX, label)
        else:
            self._say(Prompt.IMAGINE, label, self._moving_classes.index(label))
        self._open_trial(label, cue_s)
        cued = Cued()
        until_s, good_before_s = self._now_s + cue_s, self._good_s
        yield  # An intent of this very step was formed before the cue.
        while self._now_s < until_s and not cued.answered:
            intent = self._seen.intent
            if intent is not None and intent in self._moving_classes:
                if not cued.detected:
                    self._entries.append(Detected(intent))
                cued.detected, cued.answered = True, intent == label
            if not cued.answered:
                yield
        cued.mostly_good = self._good_s - good_before_s >= cue_s / 2
        return cued

    def _gap(self, gap_s: tuple[float, float]) -> Script:
        self._keep_saying(Prompt.WAIT)
        yield from self._wait(self._random.uniform(*gap_s))

    def _take_break(self, break_s: float) -> Script:
        if break_s:
            self._say(Prompt.BREAK)
            self._on_break = True  # People talk and stretch: that is no fault of an electrode.
            yield from self._wait(break_s)
            self._on_break = False
            self._signal_since_s = self._now_s

    def _shuffled(self, labels: list[str]) -> list[str]:
        return self._random.sample(labels, len(labels))
