"""What the decoder makes of one window."""

from dataclasses import dataclass

from regrasp_edge.arrays import Floats, Ints


@dataclass(frozen=True)
class Decision:
    t_s: float  # Signal time at which the window was complete.
    p: Floats | None  # Over the manifest's classes. None for a bad or skipped window.
    flaws: Ints  # `Flaw` bits for each of the manifest's channels.
