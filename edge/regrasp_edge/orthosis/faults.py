"""Every reason for which the hand pauses or stops. The codes are stable: logs hold them."""

from enum import StrEnum


class Fault(StrEnum):
    # These bring the hand slowly to rest, and it resumes when they pass.
    SIGNAL_LOST = "signal-lost"
    SIGNAL_BAD = "signal-bad"
    SIGNAL_STALE = "signal-stale"
    LATE_STEP = "late-step"
    MODEL_OUTPUT = "model-output"
    DISK = "disk"
    RESISTANCE = "resistance"
    # These bring it slowly to rest, and it waits for the button.
    PERSISTENT = "persistent"
    SESSION_LIMIT = "session-limit"
    # These cut the power at once, and latch.
    STOP = "stop"
    OVER_CURRENT = "over-current"
    AWAY_TOO_LONG = "away-too-long"
    CURRENT_SENSOR = "current-sensor"
    RAIL_LIVE = "rail-live"
    NO_SUPPLY = "no-supply"
    EXPIRED = "expired"
    GUARD_RESET = "guard-reset"
    GUARD_REFUSED = "guard-refused"
    ORTHOSIS_LOST = "orthosis-lost"

    @property
    def message(self) -> str:
        """A plain cause and one action, for the person at home."""
        return _MESSAGES[self]


_MESSAGES = {
    Fault.SIGNAL_LOST: "No signal from the headset. Check that it is on and near.",
    Fault.SIGNAL_BAD: "The signal is poor. Sit still and check the electrodes.",
    Fault.SIGNAL_STALE: "The headset's signal is late or missing. Check that it is on and near.",
    Fault.LATE_STEP: "The device fell behind. Wait a moment.",
    Fault.MODEL_OUTPUT: "The model gave no usable answer. If it goes on, call your therapist.",
    Fault.DISK: "The device cannot save its records. Call your therapist.",
    Fault.RESISTANCE: "The hand is resisting. Relax it and wait.",
    Fault.PERSISTENT: "The trouble has not passed. Press the button to try again.",
    Fault.SESSION_LIMIT: "That is enough for one session. Take a break.",
    Fault.STOP: "The stop button is down. Release it, then press the button.",
    Fault.OVER_CURRENT: "The motors pulled too hard. Free your hand, then press the button.",
    Fault.AWAY_TOO_LONG: "The hand was held too long. Free your hand, then press the button.",
    Fault.CURRENT_SENSOR: "The current sensor is faulty. Free your hand and call your therapist.",
    Fault.RAIL_LIVE: "Motor power will not switch off. Push the stop button and call for help.",
    Fault.NO_SUPPLY: "The motors have no power. Check their plug, then press the button.",
    Fault.EXPIRED: "The device stalled. Free your hand, then press the button.",
    Fault.GUARD_RESET: "The guard restarted. Free your hand, then press the button.",
    Fault.GUARD_REFUSED: "The guard refused a command. Free your hand and call your therapist.",
    Fault.ORTHOSIS_LOST: "The orthosis does not answer. Free your hand and check its cable.",
}
