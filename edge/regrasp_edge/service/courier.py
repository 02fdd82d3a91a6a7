"""Visits sticks between sessions: takes a new bundle from them and hands the records back.

A visit tests a model and copies recordings, so it runs in a process of its own. There it can
neither slow a step nor, if a model crashes the runtime, take the service with it.
"""

import contextlib
import logging
import subprocess
import sys
import threading
from collections.abc import Callable, Hashable
from pathlib import Path

from regrasp_edge.bundle import media
from regrasp_edge.bundle.pairing import trusted_keys
from regrasp_edge.bundle.slots import active_id
from regrasp_edge.errors import RegraspError
from regrasp_edge.service.config import Config, load_config
from regrasp_edge.service.state import StateDir

log = logging.getLogger(__name__)

LOOK_EVERY_S = 1.0

_ERRANDS: dict[str, Callable[[StateDir, Config], object]] = {
    "pick-up": media.pick_up,
    "hand-back": media.hand_back,
}


class Courier:
    """Takes any bundle on offer at once, then watches. `in_session` is asked from a thread."""

    def __init__(self, state: StateDir, config: Config, in_session: Callable[[], bool]) -> None:
        self.bundle_changed = False
        self._state = state
        self._config = config
        self._in_session = in_session
        self._expected: Hashable = None
        self._picked: Hashable = self._on_offer()  # What each errand last saw.
        self._handed: Hashable = ()
        self._visit: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._closed = threading.Event()
        _run_errand("pick-up", state, config)
        self.settle()
        self._thread = threading.Thread(target=self._work, name="courier", daemon=True)
        self._thread.start()

    def settle(self) -> None:
        """From now, `bundle_changed` tells of any change to the active bundle or who is trusted."""
        with self._lock:
            self._expected, self.bundle_changed = self._active(), False

    def close(self) -> None:
        self._closed.set()
        self._thread.join(2 * LOOK_EVERY_S)
        if self._visit:
            self._visit.kill()  # Every write of a visit is atomic.
            self._visit.wait()

    def _work(self) -> None:
        while not self._closed.wait(LOOK_EVERY_S):
            if self._in_session():
                self._handed = ()  # There will be new records for a stick that was left in.
                continue
            with self._lock:
                self.bundle_changed = self._active() != self._expected
            if self._visit is None or self._visit.poll() is not None:
                with contextlib.suppress(OSError):
                    self._visit_if_new()

    def _active(self) -> Hashable:
        """Trust is checked as a bundle starts, so removing a trainer must start it again."""
        try:
            return active_id(self._state), *trusted_keys(self._state)
        except (RegraspError, OSError):
            return self._expected

    def _on_offer(self) -> Hashable:
        """Empty with no stick. After a pairing, one that was refused deserves another visit."""
        files = media.fingerprint(self._config)
        return files and (files, *trusted_keys(self._state))

    def _visit_if_new(self) -> None:
        found = self._on_offer()
        errands = ["pick-up"] * (found != self._picked) + ["hand-back"] * (found != self._handed)
        if found and errands:
            command = [sys.executable, "-P", "-m", __name__, str(self._state.root), *errands]
            self._visit = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL
            )
        self._picked = self._handed = found


def _run_errand(name: str, state: StateDir, config: Config) -> None:
    try:
        _ERRANDS[name](state, config)
    except (RegraspError, OSError) as error:  # The installed bundle still works.
        log.warning("%s", error)


def _visit(root: str, *errands: str) -> None:
    state = StateDir(Path(root))
    try:
        config = load_config(state)
    except RegraspError as error:  # It has been edited since the service read it.
        log.warning("%s", error)
        return
    for name in errands:
        _run_errand(name, state, config)


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s", level=logging.INFO)
    with contextlib.suppress(KeyboardInterrupt):  # Ctrl+C reaches the whole process group.
        _visit(*sys.argv[1:])
