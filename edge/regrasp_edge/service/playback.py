"""The core on the signal's own clock, with a simulated hand: for replay and for timing."""

import collections
from collections.abc import Generator, Mapping, Sequence

from regrasp_edge.arrays import Floats
from regrasp_edge.bundle.archive import Bundle
from regrasp_edge.orthosis.contract import REPLAY
from regrasp_edge.orthosis.fit import replay_fit
from regrasp_edge.orthosis.sim import SimOrthosis
from regrasp_edge.service.core import Core, Inputs, Outputs
from regrasp_edge.service.hand import HandControl
from regrasp_edge.stream import Connected, Gap, Layout, Samples, StreamEvent
from regrasp_edge.therapy.entries import Cause, Ending
from regrasp_edge.therapy.sessions import FreeRunning

Trial = tuple[float, float, str]  # Its start, its end and its class.


class _GivenTrials(FreeRunning):
    """Cued use at given times: evidence starts afresh at each cue, and counts only during it.

    Intent in a rest trial moves this hand, though not a real one, so that it can be counted.
    """

    def __init__(self, movements: Mapping[str, str], trials: Sequence[Trial]) -> None:
        super().__init__(movements)
        self._trials = collections.deque(trials)

    def _run(self) -> Generator[None, None, Ending]:
        while self._trials:
            start_s, end_s, label = self._trials.popleft()
            while self._now_s < start_s:
                yield
            self._clear = True
            wanted = [label] if label in self._movements else list(self._movements)
            yield
            while self._now_s <= end_s:
                intent = self._seen.intent
                if intent is not None and intent in wanted and self._hand_ready():
                    yield from self._move_hand(self._movements[intent], Cause.INTENT)
                    break
                yield
        return Ending.COMPLETE


class Playback:
    """Free-running, unless it is given `trials`. Each moving class has its own pose in `poses`."""

    def __init__(
        self, bundle: Bundle, layout: Layout, trials: Sequence[Trial] | None = None
    ) -> None:
        moving = bundle.manifest.prescription.movements
        self.poses = {label: f"pose-{n}" for n, label in enumerate(moving)}
        fit = replay_fit(self.poses.values())
        engine = FreeRunning(self.poses) if trials is None else _GivenTrials(self.poses, trials)
        self.core = Core.for_bundle(bundle, engine, HandControl(fit, REPLAY))
        self._orthosis = SimOrthosis(fit.rest)
        self._rate_hz = layout.rate_hz
        self._start_s = 0.0
        self._n_samples = 0
        self._step(Connected(layout))

    @property
    def now_s(self) -> float:
        return self._start_s + self._n_samples / self._rate_hz

    def play(self, uv: Floats, moved: bool = False) -> Outputs:
        """Step with the next (channels, samples). More than 300 ms at once is a backlog."""
        self._n_samples += uv.shape[1]
        return self._step(Samples(uv), moved)

    def skip_to(self, start_s: float) -> Outputs:
        """Begin a new segment."""
        gap_s = max(0.0, start_s - self.now_s)
        self._start_s, self._n_samples = self.now_s + gap_s, 0
        return self._step(Gap(gap_s))

    def _step(self, event: StreamEvent, moved: bool = False) -> Outputs:
        now_s = self.now_s
        outputs = self.core.step(now_s, Inputs([event], self._orthosis.read(now_s), moved=moved))
        self._orthosis.write(now_s, outputs.command)
        return outputs
