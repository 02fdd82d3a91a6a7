"""The configuration's `[delivery]` table."""

from typing import Annotated

from msgspec import Meta

from regrasp_edge.schema import Settings


class DeliverySettings(Settings, frozen=True):
    # Where cards and sticks appear. Each folder and its direct subfolders are looked at.
    media: tuple[str, ...] = ("/media/regrasp",)
    # The slowest step (99th percentile) that a new bundle may take on this board.
    max_step_ms: Annotated[float, Meta(gt=0, le=100)] = 50.0
