"""The button and the lights on the Pi's pins."""

import contextlib
import warnings
from typing import Any

from regrasp_edge.errors import HardwareError
from regrasp_edge.panel.settings import PanelSettings


class Pins:
    """`factory` is a gpiozero pin factory. By default, gpiozero's choice for this board."""

    def __init__(self, settings: PanelSettings, factory: Any = None) -> None:
        numbers = {
            "green": settings.green_pin,
            "blue": settings.blue_pin,
            "amber": settings.amber_pin,
            "red": settings.red_pin,
            **settings.electrode_pins,
        }
        self._lit: set[str] = set()
        try:
            import gpiozero

            with contextlib.ExitStack() as opened, warnings.catch_warnings():
                warnings.simplefilter("ignore", gpiozero.PinFactoryFallback)
                self._button = opened.enter_context(
                    gpiozero.InputDevice(settings.button_pin, pull_up=True, pin_factory=factory)
                )
                self._lights = {
                    name.lower(): opened.enter_context(
                        gpiozero.OutputDevice(pin, pin_factory=factory)
                    )
                    for name, pin in numbers.items()
                }
                self._opened = opened.pop_all()
        except Exception as error:  # Each pin driver has exceptions of its own.
            raise HardwareError(
                f"Cannot open the pins of the button and lights: {str(error).rstrip('!.')}. "
                "Run this on a Raspberry Pi with lgpio installed, as a member of the group gpio."
            ) from None

    def button_down(self) -> bool:
        return bool(self._button.is_active)

    def light(self, names: set[str]) -> None:
        """Turn these on and the others off. An electrode need not have a light."""
        wanted = {name.lower() for name in names} & self._lights.keys()
        for name in wanted ^ self._lit:
            self._lights[name].value = name in wanted
        self._lit = wanted

    def close(self) -> None:
        self.light(set())
        self._opened.close()
