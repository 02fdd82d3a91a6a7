"""Signal quality, per window and channel."""

import enum

import numpy as np

from regrasp_edge.arrays import Floats, Ints


class Flaw(enum.IntFlag):
    FLAT = enum.auto()
    RAILED = enum.auto()
    MAINS = enum.auto()
    MUSCLE = enum.auto()
    MOVEMENT = enum.auto()  # A blink looks the same.


def assess(raw_uv: Floats, clean_uv: Floats, rate_hz: float, full_scale_uv: float | None) -> Ints:
    """The `Flaw` bits of each channel of each window, (windows, channels). Zero is good.

    `raw_uv` (windows, channels, samples at `rate_hz`) is the unfiltered signal behind `clean_uv`
    (windows, channels, samples at 128 Hz), which is the signal path's output.
    """
    flaws = np.where(np.ptp(raw_uv, axis=-1) == 0, Flaw.FLAT, 0)
    if full_scale_uv is not None:
        flaws |= np.where(np.abs(raw_uv).max(axis=-1) > 0.9 * full_scale_uv, Flaw.RAILED, 0)
    return flaws
