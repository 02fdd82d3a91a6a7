"""The `guard` back end: a microcontroller makes the pulses and owns the power switch.

There is no thread here. Each `write` from the control loop is the heartbeat, so it ends when the
loop does, and the guard then cuts the power by itself.
"""

import math

from regrasp_edge.errors import HardwareError
from regrasp_edge.orthosis.backend import Command, Feedback
from regrasp_edge.orthosis.faults import Fault
from regrasp_edge.orthosis.fit import Fit
from regrasp_edge.orthosis.link import Link
from regrasp_edge.orthosis.protocol import Kind, Reason, arm_body, drive_body

SILENT_S = 0.4
REOPEN_S = 3.0  # Longer than a bootloader's wait, since each opening restarts it.
# However fast the loop runs, frames must not queue on the line.
REPEAT_S = {Kind.DRIVE: 0.008, Kind.DISARM: 0.008, Kind.ARM: 0.1}

FAULTS: dict[int, Fault] = {
    Reason.BOOT: Fault.GUARD_RESET,
    Reason.WATCHDOG: Fault.GUARD_RESET,
    Reason.EXPIRED: Fault.EXPIRED,
    Reason.STOP: Fault.STOP,
    Reason.PEAK_CURRENT: Fault.OVER_CURRENT,
    Reason.SUSTAINED_CURRENT: Fault.OVER_CURRENT,
    Reason.AWAY_TOO_LONG: Fault.AWAY_TOO_LONG,
    Reason.CURRENT_SENSOR: Fault.CURRENT_SENSOR,
    Reason.RAIL_LIVE: Fault.RAIL_LIVE,
    Reason.NO_SUPPLY: Fault.NO_SUPPLY,
}


class GuardOrthosis:
    def __init__(self, port: str, fit: Fit, away_s: float) -> None:
        self._fit = fit
        self._away_s = away_s
        self._link = Link(port)
        self._status = self._link.connect()
        self._token: int | None = None  # The one that a press has let us echo.
        self._heard_s: float | None = None
        self._reopened_s = -math.inf
        self._sent_s = dict.fromkeys(Kind, -math.inf)

    def read(self, now_s: float) -> Feedback:
        status = self._link.receive()
        if status or self._heard_s is None:
            self._status, self._heard_s = status or self._status, now_s
        if now_s - self._heard_s > SILENT_S:
            if now_s - max(self._heard_s, self._reopened_s) > REOPEN_S:
                self._reopened_s = now_s
                self._link.reopen()
            return Feedback(fault=Fault.ORTHOSIS_LOST)

        status = self._status
        ours = status.token == self._token
        fault = None
        if self._token is not None and not ours:
            fault = fault_for(status.stopped)
        elif status.hindrance:
            fault = fault_for(status.hindrance)
        return Feedback(status.armed and ours, fault, status.current_ma)

    def write(self, now_s: float, command: Command) -> None:
        if not command.armed and self._token is not None:
            self._token = None
            self._link.send(Kind.DISARM)
        elif command.arming and self._token is None and not self._status.armed:
            self._token = self._status.token

        if self._status.armed and self._status.token == self._token:
            self._repeat(now_s, Kind.DRIVE, drive_body(command.pulses_us))
        elif self._status.armed:  # Our last word was lost, or an earlier process left it so.
            self._repeat(now_s, Kind.DISARM)
        elif command.arming and self._token is not None:
            self._repeat(now_s, Kind.ARM, arm_body(self._token, self._fit, self._away_s))

    def close(self) -> None:
        self._link.send(Kind.DISARM)
        self._link.close()

    def _repeat(self, now_s: float, kind: Kind, body: bytes = b"") -> None:
        if now_s - self._sent_s[kind] >= REPEAT_S[kind]:
            self._sent_s[kind] = now_s
            self._link.send(kind, body)


def fault_for(reason: int) -> Fault:
    return FAULTS.get(reason, Fault.GUARD_REFUSED)


def examine(port: str) -> Fault | None:
    """Disarm the guard, and return what would keep it from arming. Nothing moves."""
    link = Link(port)
    link.connect()
    try:
        status = None
        for _ in range(20):  # 400 ms of statuses: a live rail takes 300 to be believed.
            link.send(Kind.DISARM)
            if not (status := link.await_status(1.0)):
                break
    finally:
        link.close()
    if not status or status.armed:
        raise HardwareError(f"The guard at {port} does not obey. Push the stop button.")
    return fault_for(status.hindrance) if status.hindrance else None
