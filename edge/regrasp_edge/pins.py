"""Claiming the Pi's pins through gpiozero, with one plain error however that fails."""

import contextlib
import warnings
from collections.abc import Iterator

from regrasp_edge.errors import HardwareError


@contextlib.contextmanager
def claiming_pins(of_what: str) -> Iterator[contextlib.ExitStack]:
    """Enter each device into the stack, and keep them with `pop_all`. A failure closes them."""
    try:
        import gpiozero

        with contextlib.ExitStack() as opened, warnings.catch_warnings():
            warnings.simplefilter("ignore", gpiozero.PinFactoryFallback)
            yield opened
    except Exception as error:  # Each pin driver has exceptions of its own.
        raise HardwareError(
            f"Cannot open the pins of {of_what}: {str(error).rstrip('!.')}. "
            "Run this on a Raspberry Pi with lgpio installed, as a member of the group gpio."
        ) from None
