"""The one type that every file format is read into."""

from dataclasses import dataclass

from regrasp_edge.arrays import Floats
from regrasp_edge.stream import Layout


@dataclass(frozen=True)
class Cue:
    onset_s: float  # On the recording's timeline.
    duration_s: float  # Zero where the file does not say.
    label: str


@dataclass(frozen=True)
class Segment:
    """Finite, unfiltered, evenly spaced samples, (channels, samples), with no gap inside."""

    start_s: float  # On the recording's timeline.
    uv: Floats


@dataclass(frozen=True)
class Losses:
    """What did not reach the segments. Counts of samples, but for `gaps` and `trials_cut`."""

    not_numbers: int = 0
    saturated: int = 0
    marked_bad: int = 0
    gaps: int = 0
    in_gaps: int = 0
    bridged: int = 0  # Lost in gaps short enough to fill in.
    trials_cut: int = 0


@dataclass(frozen=True)
class Recording:
    """One run or day. Segments and cues are in order on one timeline that starts at zero.

    Epochs are laid end to end, one segment each. A cue that falls in a gap is kept, so that its
    trial can be counted as dropped.
    """

    name: str
    format: str
    layout: Layout
    segments: tuple[Segment, ...]
    cues: tuple[Cue, ...]
    epoched: bool = False
    moved_s: tuple[tuple[float, float], ...] = ()  # From each movement's start to its return.
    notes: tuple[str, ...] = ()  # What was dropped, repaired or assumed while reading.
    markers: tuple[Cue, ...] = ()  # Events that ask for no task: a beep, the start of a trial.
    family: str = ""  # The reader that took it, such as "edf" or "table".
    losses: Losses = Losses()

    @property
    def duration_s(self) -> float:
        """From the start of the timeline to the last sample's end, gaps included."""
        last = self.segments[-1]
        return last.start_s + int(last.uv.shape[1]) / self.layout.rate_hz
