"""The configuration's `[headset]` table."""

from collections.abc import Sequence
from typing import Annotated, Literal

from msgspec import Meta

from regrasp_edge.channels import canonical, channel_key
from regrasp_edge.errors import InputError
from regrasp_edge.schema import Settings


class HeadsetSettings(Settings, frozen=True):
    source: str = ""  # This device's own headset, as in `--source`.
    # Headset channel (its number from 1, or its name in an LSL stream) to scalp position.
    positions: dict[str, str] = {}  # noqa: RUF012 (msgspec copies it)
    gain: Literal[1, 2, 4, 6, 8, 12, 24] = 24  # Cyton.
    daisy: bool | None = None  # Cyton. Left out, a Daisy is used if it is fitted.
    unit: Literal["uV", "mV", "V"] | None = None  # LSL, for a stream that misstates its own.
    max_impedance_kohm: Annotated[float, Meta(gt=0, le=10_000)] = 50.0  # Above it, `check` objects.

    def __post_init__(self) -> None:
        taken = [channel_key(position) for position in self.positions.values()]
        for channel, position in self.positions.items():
            if not position.strip():
                raise ValueError(f"channel {channel} has no position. Name one, or remove it.")
            if taken.count(channel_key(position)) > 1:
                raise ValueError(f"two channels are at {position}. Give each position once.")


def place_channels(labels: Sequence[str], settings: HeadsetSettings) -> dict[int, str]:
    """The scalp position of each row in use, given what the headset calls its rows.

    A table of positions is the whole montage. The labels of the other rows no longer hold once
    a cap is rewired or worn further back, so those rows are left out.
    """
    if not settings.positions:
        return {row: canonical(label) for row, label in enumerate(labels)}
    rows = {channel_key(label): row for row, label in enumerate(labels)}
    rows |= {str(row + 1): row for row in range(len(labels))}
    placed: dict[int, str] = {}
    for channel, position in settings.positions.items():
        row = rows.get(channel_key(channel))
        if row is None:
            raise InputError(
                f"[headset.positions] names the channel '{channel}', but the headset has "
                f"1 to {len(labels)} ({', '.join(labels)}). Correct the configuration."
            )
        if row in placed:
            raise InputError(f"[headset.positions] names channel {row + 1} twice. Remove one.")
        placed[row] = canonical(position)
    return dict(sorted(placed.items()))
