"""What every source of EEG gives the core, be it a headset, a file or the synthetic person."""

from dataclasses import dataclass
from typing import Protocol

from regrasp_edge.arrays import Floats


@dataclass(frozen=True)
class Layout:
    """The shape of a stream. `channels` are scalp positions, in the order of the sample rows."""

    rate_hz: float
    channels: tuple[str, ...]
    full_scale_uv: float | None = None  # Where the amplifier rails, if that is known.
    headset: str = ""  # The kind: "cyton", "ganglion", "lsl" or "sim". Empty for a file.


@dataclass(frozen=True)
class Connected:
    """A stream begins, or begins again. It comes before any samples and starts a segment."""

    layout: Layout


@dataclass(frozen=True)
class Samples:
    """The next unfiltered samples, (channels, samples). Short gaps are already bridged."""

    uv: Floats
    n_bridged: int = 0  # How many of them stand in for lost ones.


@dataclass(frozen=True)
class Gap:
    """More was lost than can be bridged. The samples that follow start a segment."""

    duration_s: float


@dataclass(frozen=True)
class Lost:
    """The headset is silent, absent or unusable. The source keeps trying by itself."""

    code: str
    message: str


StreamEvent = Connected | Samples | Gap | Lost


class Source(Protocol):
    def poll(self, now_s: float) -> list[StreamEvent]:
        """Return what has happened since the last call. Never blocks and never raises."""

    def close(self) -> None: ...
