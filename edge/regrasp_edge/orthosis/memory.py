"""What the safety machine must remember across a restart."""

from typing import Annotated

import msgspec

from regrasp_edge.orthosis.faults import Fault
from regrasp_edge.schema import Settings


class Memory(Settings, frozen=True):
    """The default is a device that knows nothing, and so must home before it moves."""

    parked_us: tuple[int, ...] | None = None  # Where the servos were left; None while armed.
    latch: Fault | None = None
    used_s: Annotated[int, msgspec.Meta(ge=0, le=1_000_000)] = 0  # Of this session, rounded up.
