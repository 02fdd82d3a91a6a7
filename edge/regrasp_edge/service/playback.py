"""The core on the signal's own clock, with a simulated hand: for replay and for timing."""

from regrasp_edge.arrays import Floats
from regrasp_edge.bundle.archive import Bundle
from regrasp_edge.orthosis.contract import REPLAY
from regrasp_edge.orthosis.fit import replay_fit
from regrasp_edge.orthosis.sim import SimOrthosis
from regrasp_edge.service.core import Core, Inputs, Outputs
from regrasp_edge.service.hand import HandControl
from regrasp_edge.stream import Connected, Gap, Layout, Samples, StreamEvent
from regrasp_edge.therapy.sessions import FreeRunning


class Playback:
    """Free-running: it sees no cues. Each moving class has a pose of its own, in `poses`."""

    def __init__(self, bundle: Bundle, layout: Layout) -> None:
        self.poses = {
            label: f"pose-{n}" for n, label in enumerate(bundle.manifest.prescription.movements)
        }
        fit = replay_fit(self.poses.values())
        self.core = Core.for_bundle(bundle, FreeRunning(self.poses), HandControl(fit, REPLAY))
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
