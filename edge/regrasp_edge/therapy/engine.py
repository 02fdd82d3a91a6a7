"""What every kind of session shares: the button, the signal check, pauses and endings.

A kind of session is a script: a generator that yields once a step. A pause or a fault throws the
script away, and going on starts it afresh behind a signal check, so a script keeps its progress
in attributes and needs no code for being interrupted.
"""

import enum
import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Generator

from regrasp_edge.therapy.entries import (
    Cause,
    Dose,
    Ending,
    Entry,
    MoveEnded,
    MoveStarted,
    Outcome,
    SessionEnded,
    SessionStarted,
    Tally,
    TrialEnded,
    TrialStarted,
)
from regrasp_edge.therapy.prompts import Notice, Prompt
from regrasp_edge.therapy.steps import Gesture, Hand, Move, Seen, Step

Script = Generator[None, None, None]

GOOD_SIGNAL_S = 2.0  # Passes the signal check.
BAD_SIGNAL_S = 3.0  # Interrupts. A blink spoils the windows of about 2.5 s.
GIVE_UP_SIGNAL_S = 300.0
ABANDONED_S = 900.0
ARMING_S = 2.0  # How long after a press the hand may still say that it is halted.
AFTER_MOVEMENT_S = 2.0  # Being moved suppresses the mu rhythm for this long after the return.
TALLY_EVERY_S = 1.0


class State(enum.Enum):
    IDLE = enum.auto()
    CHECKING = enum.auto()
    RUNNING = enum.auto()
    PAUSED = enum.auto()


class Engine(ABC):
    """Runs one session after another. It touches no clock, port or thread."""

    def __init__(self) -> None:
        self.state = State.IDLE
        self.notice = Notice(Prompt.PRESS)
        self.dose = Dose()  # Of this session, or the last.
        self.outcomes: Counter[Outcome] = Counter()  # Likewise.
        self.ending: Ending | None = None
        self._now_s = math.nan
        self._seen = Seen()
        self._script: Script | None = None
        self._entries: list[Entry] = []
        self._move: Move | None = None
        self._asked: Move | None = None  # Until the hand is seen to follow it and return.
        self._clear = False
        self._trial: tuple[str, float] | None = None
        self._in_motion = self._cut_short = self._on_break = False
        self._moved_at_s = -math.inf
        self._state_since_s = self._signal_since_s = self._tallied_s = 0.0
        self._watched_s = self._good_s = 0.0
        self._flawed_s: dict[str, float] = {}
        self._earlier = Dose()

    @property
    def in_session(self) -> bool:
        return self.state is not State.IDLE

    @property
    def active(self) -> bool:
        return self.state in (State.CHECKING, State.RUNNING)

    def step(self, now_s: float, seen: Seen) -> Step:
        self._observe(now_s, seen)
        self._obey_button()
        self._follow_hand()
        self._follow_signal()
        if self._script is not None:
            next(self._script, None)
        if self.in_session and now_s - self._tallied_s >= TALLY_EVERY_S:
            self._tally()
        return self._answer()

    def shut_down(self) -> Step:
        """End any session because the program is stopping."""
        if self.in_session:
            self._end(Ending.SHUTDOWN, Prompt.PAUSED)
        return self._answer()

    @abstractmethod
    def _prepare(self) -> SessionStarted | None:
        """Reset the script's progress for a new session, or return None if none is due."""

    @abstractmethod
    def _run(self) -> Generator[None, None, Ending]:
        """The script, from wherever it had got to."""

    # What scripts are written with.

    def _say(self, prompt: Prompt, about: str = "", variant: int = 0) -> None:
        self.notice = Notice(prompt, about, variant, self.notice.serial + 1)
        self._entries.append(self.notice)

    def _keep_saying(self, prompt: Prompt, about: str = "") -> None:
        if (self.notice.prompt, self.notice.about) != (prompt, about):
            self._say(prompt, about)

    def _wait(self, seconds: float) -> Script:
        until_s = self._now_s + seconds
        yield from self._until(lambda: self._now_s >= until_s)

    def _until(self, condition: Callable[[], bool]) -> Script:
        while not condition():
            yield

    def _hand_ready(self) -> bool:
        return self._seen.hand is Hand.READY and self._seen.signal_ok

    def _settled(self) -> bool:
        return self._now_s - self._moved_at_s >= AFTER_MOVEMENT_S

    def _move_hand(self, pose: str, cause: Cause) -> Script:
        """Ask for a movement, and wait until it is over or plainly refused."""
        self._move = self._asked = Move(pose, cause)
        self._clear = True
        asked_s = self._now_s
        yield from self._until(lambda: self._in_motion or self._now_s - asked_s >= ARMING_S)
        yield from self._until(lambda: not self._in_motion)
        self._asked = None

    def _open_trial(self, label: str, cue_s: float) -> None:
        self._trial = (label, self._now_s)
        self._clear = True
        self._entries.append(TrialStarted(label, cue_s))

    def _close_trial(self, outcome: Outcome) -> None:
        if self._trial is not None:
            label, started_s = self._trial
            self._trial = None
            self.outcomes[outcome] += 1
            self._entries.append(TrialEnded(label, outcome, self._now_s - started_s))

    # The parts of a step.

    def _observe(self, now_s: float, seen: Seen) -> None:
        if math.isnan(self._now_s) or seen.signal_ok != self._seen.signal_ok:
            self._signal_since_s = now_s
        if self.active:
            self._count(now_s - self._now_s)
        self._now_s, self._seen = now_s, seen
        moving = seen.hand is Hand.MOVING
        if moving or self._in_motion:
            self._moved_at_s = now_s
        if moving and not self._in_motion and self._asked is not None:
            self._in_motion, self._cut_short = True, False
            self._entries.append(MoveStarted(self._asked.pose, self._asked.cause))
            self.dose += Dose(repetitions=int(self._asked.cause is not Cause.WARM_UP))
            self._asked = None
        elif self._in_motion and not moving:
            stopped = seen.hand in (Hand.HALTED, Hand.LOST, Hand.BROKEN)
            self._in_motion = False
            self._entries.append(MoveEnded(completed=not (self._cut_short or stopped)))
        self._cut_short |= not seen.signal_ok  # The safety state machine turns back at once.

    def _count(self, passed_s: float) -> None:
        passed_s = min(passed_s, TALLY_EVERY_S)  # A frozen process gives no therapy.
        if self.state is State.RUNNING:
            self.dose += Dose(seconds=passed_s)
        if not self._on_break:
            self._watched_s += passed_s
            self._good_s += passed_s * self._seen.signal_ok
            for channel in self._seen.bad_channels:
                self._flawed_s[channel] = self._flawed_s.get(channel, 0.0) + passed_s

    def _obey_button(self) -> None:
        gesture, hand = self._seen.gesture, self._seen.hand
        if gesture is Gesture.HOLD and self.in_session:
            self._end(Ending.BUTTON, Prompt.FINISHED)
        elif gesture is Gesture.PRESS and self.active:
            self._pause()
        elif gesture is Gesture.PRESS and self.notice.prompt is Prompt.FREE_HAND:
            pass  # That press homes the empty orthosis. The next one, with it on, goes on.
        elif gesture is Gesture.PRESS and hand not in (Hand.LOST, Hand.BROKEN):
            self._check() if self.in_session else self._begin()
        elif self.state is State.PAUSED and self._now_s - self._state_since_s >= ABANDONED_S:
            self._end(Ending.ABANDONED, Prompt.FINISHED)

    def _follow_hand(self) -> None:
        hand = self._seen.hand
        arming = self.state is State.CHECKING and self._now_s - self._state_since_s < ARMING_S
        if hand is Hand.BROKEN:
            if self.in_session:
                self._end(Ending.HAND_FAULT, Prompt.CALL_FOR_HELP)
            self._keep_saying(Prompt.CALL_FOR_HELP)
        elif hand is Hand.LOST:
            if self.active:
                self._interrupt(State.PAUSED)
            self._keep_saying(Prompt.FREE_HAND)
        elif hand is Hand.SPENT and self.active:
            self._end(Ending.HAND_LIMIT, Prompt.FINISHED)
        elif hand is Hand.HALTED and self.active and not arming:
            self._pause()
        elif self.notice.prompt is Prompt.FREE_HAND and hand not in (Hand.WAITING, Hand.MOVING):
            self._say(Prompt.PAUSED if self.in_session else Prompt.PRESS)

    def _follow_signal(self) -> None:
        if self.state is State.RUNNING and self._bad_for_s() >= BAD_SIGNAL_S:
            self._check()
        elif self.state is State.CHECKING and self._now_s - self._state_since_s >= GIVE_UP_SIGNAL_S:
            self._end(Ending.SIGNAL, Prompt.CALL_FOR_HELP)

    def _bad_for_s(self) -> float:
        fine = self._seen.signal_ok or self._on_break
        return 0.0 if fine else self._now_s - self._signal_since_s

    def _answer(self) -> Step:
        resting = self.notice.prompt in (Prompt.BASELINE, Prompt.BREAK)
        step = Step(
            notice=self.notice,
            active=self.active,
            standby=resting or self.state is not State.RUNNING,
            move=self._move,
            clear_evidence=self._clear,
            adapt=self._move is None and self._settled(),
            entries=tuple(self._entries),
        )
        self._entries, self._move, self._clear = [], None, False
        return step

    # Transitions.

    def _begin(self) -> None:
        self._earlier = self._seen.earlier
        started = None if self._seen.hand is Hand.SPENT else self._prepare()
        if started is None:
            self._say(Prompt.FINISHED)
            return
        self.dose, self.outcomes, self.ending = Dose(), Counter(), None
        self._watched_s, self._good_s, self._flawed_s = 0.0, 0.0, {}
        self._entries.append(started)
        self._check()

    def _check(self) -> None:
        self._interrupt(State.CHECKING)
        self._script = self._check_then_run()

    def _check_then_run(self) -> Script:
        yield from self._await_signal()
        self.state = State.RUNNING
        ending = yield from self._run()
        self._end(ending, Prompt.FINISHED)

    def _await_signal(self) -> Script:
        if self._bad_for_s() < BAD_SIGNAL_S:
            self._say(Prompt.CHECKING)
        while True:
            steady_s = self._now_s - max(self._signal_since_s, self._state_since_s)
            if self._seen.signal_ok and steady_s >= GOOD_SIGNAL_S:
                if self._seen.hand in (Hand.READY, Hand.WAITING):  # On standby, it waits.
                    return
                self._keep_saying(Prompt.CHECKING)
            elif self._bad_for_s() >= BAD_SIGNAL_S:
                self._name_the_trouble()
            yield

    def _name_the_trouble(self) -> None:
        """One electrode at a time, and the same one until it is mended."""
        bad = self._seen.bad_channels
        if not bad:
            self._keep_saying(Prompt.NO_SIGNAL)
        elif self.notice.prompt is not Prompt.CHECK_ELECTRODE or self.notice.about not in bad:
            self._say(Prompt.CHECK_ELECTRODE, bad[0])

    def _pause(self) -> None:
        self._interrupt(State.PAUSED)
        self._say(Prompt.PAUSED)

    def _end(self, ending: Ending, prompt: Prompt) -> None:
        self._interrupt(State.IDLE)
        self._say(prompt)
        self._tally()
        self.ending = ending
        if self._in_motion:
            self._in_motion = False
            self._entries.append(MoveEnded(completed=False))
        self._entries.append(SessionEnded(ending))

    def _interrupt(self, state: State) -> None:
        self._close_trial(Outcome.INTERRUPTED)
        self._script, self._asked, self._clear, self._cut_short = None, None, True, True
        self.state, self._state_since_s, self._on_break = state, self._now_s, False

    def _tally(self) -> None:
        self._tallied_s = self._now_s
        self._entries.append(Tally(self.dose, self._watched_s, self._good_s, dict(self._flawed_s)))
