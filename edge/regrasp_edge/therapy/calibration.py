"""Calibration: cues with no feedback, to train on."""

from collections.abc import Generator

from regrasp_edge.therapy.entries import Ending, Outcome, SessionStarted
from regrasp_edge.therapy.plan import REST, Protocol
from regrasp_edge.therapy.trials import TrialEngine

BLOCK = 5  # Of each class, shuffled together: a calibration ended early is still balanced.


class Calibration(TrialEngine):
    """Needs no model and no hand. A trial that is interrupted is given again."""

    def __init__(self, protocol: Protocol, seed: int | None = None) -> None:
        super().__init__([label for label in protocol.classes if label != REST], seed)
        self.protocol = protocol
        self.n_trials = protocol.trials_per_class * len(protocol.classes)
        self._to_come: list[str] = []

    def _prepare(self) -> SessionStarted:
        self._to_come = []
        for done in range(0, self.protocol.trials_per_class, BLOCK):
            n_each = min(BLOCK, self.protocol.trials_per_class - done)
            self._to_come += self._shuffled(list(self.protocol.classes) * n_each)
        return SessionStarted("calibration", self.protocol)

    def _run(self) -> Generator[None, None, Ending]:
        protocol = self.protocol
        while self._to_come:
            yield from self._lead_in()
            cued = yield from self._cue(self._to_come[0], protocol.cue_s)
            self._close_trial(Outcome.RECORDED if cued.mostly_good else Outcome.INTERRUPTED)
            if cued.mostly_good:
                self._to_come.pop(0)
            yield from self._gap(protocol.gap_s)
            run_over = self.outcomes[Outcome.RECORDED] % protocol.trials_per_run == 0
            if cued.mostly_good and run_over and self._to_come:
                yield from self._take_break(protocol.break_s)
        return Ending.COMPLETE
