"""Therapy with a model and a hand: cued, or self-paced."""

import itertools
from collections.abc import Generator, Mapping

from regrasp_edge.errors import InputError
from regrasp_edge.therapy.engine import BAD_SIGNAL_S, Engine, Script, State
from regrasp_edge.therapy.entries import Cause, Ending, Outcome, SessionStarted
from regrasp_edge.therapy.plan import REST, Plan
from regrasp_edge.therapy.prompts import Prompt
from regrasp_edge.therapy.steps import Hand
from regrasp_edge.therapy.trials import Cued, TrialEngine

WARNING_S = 2.0  # Between announcing a movement that the person did not ask for and making it.


def choose_mode(plan: Plan, asked: str | None, real_hand: bool) -> str:
    """The mode to run in. Only the plan can let a real hand move without cues."""
    if asked == "free" and real_hand and plan.mode != "free":
        raise InputError(
            "This bundle's plan is cued, so free mode cannot move a real hand. "
            "Prescribe free mode with `regrasp prescribe`, or use --orthosis sim."
        )
    return asked or plan.mode


class Therapy(TrialEngine):
    """Signal check, baseline, warm-up, then runs of trials or free practice, ending at rest.

    `movements` maps each moving class to a pose.
    """

    def __init__(
        self,
        plan: Plan,
        movements: Mapping[str, str],
        mode: str | None = None,
        seed: int | None = None,
    ) -> None:
        if not movements:
            raise InputError("No class moves the hand. Give one a movement: `regrasp prescribe`.")
        super().__init__(list(movements), seed)
        self.plan = plan
        self.mode = mode or plan.mode
        self._movements = dict(movements)
        self._turns = itertools.cycle(self._moving_classes)
        self._to_come: list[str] = []
        self._baseline_done = False
        self._warm_ups = self._runs = self._misses = 0

    def _prepare(self) -> SessionStarted | None:
        if self._earlier.completes(self.plan):
            return None
        self._to_come, self._baseline_done = [], False
        self._warm_ups = self._runs = self._misses = 0
        return SessionStarted(self.mode, self.plan)

    def _run(self) -> Generator[None, None, Ending]:
        yield from self._baseline()
        yield from self._warm_up()
        return (yield from self._free() if self.mode == "free" else self._cued())

    def _dose_complete(self) -> bool:
        return (self._earlier + self.dose).completes(self.plan)

    def _baseline(self) -> Script:
        """Gives drift correction today's resting rhythms before anything depends on them."""
        if self.plan.baseline_s and not self._baseline_done:
            self._say(Prompt.BASELINE)
            yield from self._wait(self.plan.baseline_s)
        self._baseline_done = True

    def _warm_up(self) -> Script:
        while self._warm_ups < self.plan.warm_up_movements:
            label = self._moving_classes[self._warm_ups % len(self._moving_classes)]
            yield from self._move_unasked(label, Prompt.WARM_UP, Cause.WARM_UP)
            self._warm_ups += 1

    def _move_unasked(self, label: str, prompt: Prompt, cause: Cause) -> Script:
        if not self._hand_ready():
            self._keep_saying(Prompt.WAIT)  # Which also takes the hand off standby.
            yield from self._until(self._hand_ready)
        self._say(prompt)
        yield from self._wait(WARNING_S)
        yield from self._until(self._hand_ready)
        yield from self._move_hand(self._movements[label], cause)

    def _free(self) -> Generator[None, None, Ending]:
        while not self._dose_complete():
            intent = self._seen.intent
            if not (self._seen.hand is Hand.READY and self._settled()):
                self._clear = True
                if self.notice.prompt is not Prompt.IMAGINE:
                    self._keep_saying(Prompt.WAIT)
            elif self.notice.prompt is not Prompt.IMAGINE:
                self._say(Prompt.IMAGINE)
                self._clear = True
            elif intent is not None and intent in self._movements and self._seen.signal_ok:
                self._say(Prompt.WELL_DONE)
                yield from self._move_hand(self._movements[intent], Cause.INTENT)
            yield
        return Ending.DOSE

    def _cued(self) -> Generator[None, None, Ending]:
        plan = self.plan
        while True:
            if self._dose_complete():
                return Ending.DOSE
            if self._misses >= plan.stop_after_misses:
                return Ending.MISSES
            if self._to_come:
                yield from self._trial_of(self._to_come[0])
                continue
            if self._runs == plan.runs:
                return Ending.COMPLETE
            self._runs += 1
            self._to_come = self._draw_run()
            if self._runs > 1:
                yield from self._take_break(plan.break_s)

    def _draw_run(self) -> list[str]:
        n_trials = self.plan.trials_per_run
        n_rest = min(max(1, round(n_trials * self.plan.rest_share)), n_trials - 1)
        return self._shuffled([REST] * n_rest + [*itertools.islice(self._turns, n_trials - n_rest)])

    def _trial_of(self, label: str) -> Script:
        yield from self._lead_in()
        outcome = self._judge(label, (yield from self._cue(label, self.plan.cue_s)))
        self._close_trial(outcome)
        if outcome is not Outcome.INTERRUPTED:
            self._to_come.pop(0)
        if outcome is Outcome.HIT:
            self._misses = 0
            self._say(Prompt.WELL_DONE)
            yield from self._move_hand(self._movements[label], Cause.INTENT)
        elif outcome is Outcome.MISS:
            self._misses += 1
            every = self.plan.assist_after_misses
            if every and self._misses % every == 0:
                yield from self._move_unasked(label, Prompt.ASSIST, Cause.ASSISTED)
        yield from self._gap(self.plan.gap_s)

    def _judge(self, label: str, cued: Cued) -> Outcome:
        if cued.answered:
            return Outcome.HIT if self._hand_ready() else Outcome.INTERRUPTED
        if label == REST and cued.detected:
            return Outcome.FALSE_ACTIVATION
        if not cued.mostly_good:
            return Outcome.INTERRUPTED
        return Outcome.QUIET if label == REST else Outcome.MISS


class FreeRunning(Engine):
    """For a simulated hand only: starts by itself, has no dose, and passes on every intent."""

    def __init__(self, movements: Mapping[str, str]) -> None:
        super().__init__()
        self._movements = dict(movements)

    def _prepare(self) -> SessionStarted:
        return SessionStarted("free", Plan(mode="free"))

    def _obey_button(self) -> None:
        if self.state is State.IDLE and self.ending is None:
            self._begin()
        else:
            super()._obey_button()

    def _follow_signal(self) -> None:
        """The safety state machine alone waits out bad signal."""

    def _await_signal(self) -> Script:
        yield from self._until(lambda: self._seen.hand is not Hand.HALTED)

    def _run(self) -> Generator[None, None, Ending]:
        while True:
            if self._bad_for_s() >= BAD_SIGNAL_S:  # A hand that never started reports no fault.
                self._name_the_trouble()
            else:
                self._keep_saying(Prompt.IMAGINE)
            intent = self._seen.intent
            if intent is not None and intent in self._movements and self._hand_ready():
                self._say(Prompt.WELL_DONE)
                yield from self._move_hand(self._movements[intent], Cause.INTENT)
            else:
                yield
