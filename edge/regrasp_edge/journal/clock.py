"""The date, when it can be believed. Nothing is ever timed or ordered by it."""

import sys
import time
from datetime import UTC, datetime
from pathlib import Path

EARLIEST = datetime(2025, 1, 1, tzinfo=UTC)  # A clock with a flat battery restarts before this.
AGREEMENT_S = 300


def trusted_now(root: Path = Path("/")) -> datetime | None:
    """The local time, or None if nothing vouches for it.

    A Raspberry Pi with no network and no battery resumes from the time at which it was last
    running, which looks right and is not. Reading a hardware clock is slow: keep it off the loop.
    """
    now = datetime.fromtimestamp(time.time(), UTC)
    if now < EARLIEST:
        return None
    if sys.platform == "linux" and not (_synchronised(root) or _kept_by_battery(root, now)):
        return None
    return now.astimezone()


def _synchronised(root: Path) -> bool:
    return (root / "run/systemd/timesync/synchronized").exists()


def _kept_by_battery(root: Path, now: datetime) -> bool:
    for clock in root.glob("sys/class/rtc/rtc*/since_epoch"):
        try:
            if abs(int(clock.read_text()) - now.timestamp()) <= AGREEMENT_S:
                return True
        except (OSError, ValueError):
            continue  # The driver refuses to read a clock that has lost power.
    return False
