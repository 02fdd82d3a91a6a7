"""Errors that reach a user. Each message names the cause and the remedy."""


class RegraspError(Exception):
    """Something failed at run time. The root of every error that regrasp raises on purpose."""

    exit_status = 1


class HardwareError(RegraspError):
    """A headset, guard, pin or port is missing or misbehaves."""


class InputError(RegraspError, ValueError):
    """A file, setting or argument cannot be used."""

    exit_status = 2


class ChanceError(RegraspError):
    """The model is no better than chance."""

    exit_status = 3
