"""What each real headset's transport provides. Its calls block, so the service uses a thread."""

import enum
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Protocol

from regrasp_edge.errors import HardwareError
from regrasp_edge.headsets.gaps import Piece
from regrasp_edge.stream import Layout

READ_EVERY_S = 0.02  # Waking for every packet would cost several times the processor.

Sleep = Callable[[float], None]  # May raise, to end a wait early.


class Trouble(enum.StrEnum):
    """The stable codes of a headset's faults."""

    MISSING = "headset-missing"  # Not found, switched off, or gone.
    SILENT = "headset-silent"  # Connected, and no samples come.
    AMBIGUOUS = "headset-ambiguous"  # Several were found, and none is this device's own.
    UNUSABLE = "headset-unusable"  # It answers, but a setting must change.


class HeadsetError(HardwareError):
    def __init__(self, trouble: Trouble, message: str) -> None:
        super().__init__(message)
        self.trouble = trouble


class Link(Protocol):
    """One connection, which is streaming."""

    layout: Layout
    address: str  # Names this very headset after the colon of a source.

    def read(self) -> list[Piece]:
        """Wait about `READ_EVERY_S`, and return what has arrived."""

    def impedances(self) -> Iterator[tuple[str, float]]:
        """Pause the EEG and yield each electrode's name and kilohms, if the headset can tell."""


class Headset(Protocol):
    def connect(self, sleep: Sleep) -> AbstractContextManager[Link]:
        """Find the headset and start it, or raise a `HeadsetError`.

        After one success it only ever finds the same headset, never a neighbour's.
        """


def several_found(kind: str, addresses: list[str]) -> HeadsetError:
    sources = ", ".join(f"{kind}:{address}" for address in sorted(addresses))
    return HeadsetError(
        Trouble.AMBIGUOUS,
        f"Several headsets could be meant: {sources}. Name this device's own with --source, "
        "or as 'source' under [headset] in the configuration.",
    )
