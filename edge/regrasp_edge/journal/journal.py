"""The journal as the control loop sees it: calls that never wait and never fail."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

from regrasp_edge.errors import InputError
from regrasp_edge.journal.clock import trusted_now
from regrasp_edge.journal.scribe import Particulars, Scribe
from regrasp_edge.stream import Connected, Gap, Lost, Samples, StreamEvent
from regrasp_edge.therapy.entries import Dose, Entry, Fault, Tally
from regrasp_edge.therapy.prompts import Notice

WAKE_S = 0.25  # With a second in the record being filled, a kill loses at most 1.25 s.
REVIEW_S = 10.0
MAX_WAITING = 10_000  # Minutes of signal. Past it, samples are dropped and the gap is marked.
MAX_WAITING_VALUES = 4_000_000
CLOSE_S = 10.0

TOO_SLOW = Fault("disk-slow", "The card has stopped answering, so EEG is being lost. Replace it.")
FAILED = Fault("journal-failed", "Records are not being kept. Switch off and on again.")

log = logging.getLogger(__name__)


class Journal:
    """Keeps a log, and each session's EEG, in `directory`.

    `recording` sends the EEG to that file instead, and with no `directory` there is no log.
    `collected` says which recordings may be deleted when space runs low. A run on a simulated
    clock would outrun a thread, so it sets `threaded=False` and waits for each write.
    """

    def __init__(
        self,
        directory: Path | None,
        *,
        person: str | None = None,
        bundle: str | None = None,
        recording: Path | None = None,
        collected: Callable[[Path], bool] = lambda _: False,
        clock: Callable[[], datetime | None] = trusted_now,
        threaded: bool = True,
    ) -> None:
        if recording and recording.exists():
            raise InputError(f"{recording} already exists. Choose another name, or remove it.")
        if recording and not recording.parent.is_dir():
            raise InputError(f"There is no folder {recording.parent}. Create it first.")
        self._scribe = Scribe(Particulars(directory, recording, person, bundle, collected, clock))
        self._waiting: deque[StreamEvent | Entry] = deque()
        self._values_in = self._values_out = 0  # Each has one writer, so neither needs a lock.
        self._dropping = self._failed = self._closing = False
        self._unconfirmed: deque[Entry] = deque(maxlen=MAX_WAITING)
        self._saved: deque[Entry] = deque(maxlen=MAX_WAITING)
        self._wake = threading.Event()
        self._thread = None
        if threaded:
            self._thread = threading.Thread(target=self._work, name="journal", daemon=True)
            self._thread.start()

    @property
    def dose_today(self) -> Dose:
        """The day's finished sessions, added up."""
        return self._scribe.dose_today

    @property
    def trouble(self) -> Fault | None:
        """Why records are not being kept in full, for as long as that lasts."""
        if self._failed:
            return FAILED
        return TOO_SLOW if self._dropping else self._scribe.trouble

    def feed(self, event: StreamEvent) -> None:
        """Take every event of the stream, in a session or not, before that step's entries."""
        if isinstance(event, Samples):
            backlog = self._values_in - self._values_out
            if len(self._waiting) >= MAX_WAITING or backlog >= MAX_WAITING_VALUES:
                if not self._dropping:
                    self._waiting.append(Lost(TOO_SLOW.code, TOO_SLOW.message))
                self._dropping = True
                return
            self._dropping = False
            self._values_in += event.uv.size
        self._put(event, urgent=False)

    def write(self, entry: Entry) -> None:
        self._put(entry, urgent=not isinstance(entry, Tally | Notice))

    def saved(self) -> list[Entry]:
        """The entries that have reached the disk since the last call."""
        return [self._saved.popleft() for _ in range(len(self._saved))]

    def close(self) -> None:
        """Write what is waiting, unless the disk has hung."""
        self._closing = True
        if self._thread:
            self._wake.set()
            self._thread.join(CLOSE_S)
        else:
            self._catch_up()
            self._scribe.close()

    def _put(self, item: StreamEvent | Entry, urgent: bool) -> None:
        if len(self._waiting) < 2 * MAX_WAITING:
            self._waiting.append(item)
        if urgent:
            self._wake.set()
        if not self._thread and (urgent or len(self._waiting) >= 500):
            self._catch_up()

    def _work(self) -> None:
        reviewed_s = time.monotonic()
        try:
            while not self._closing:
                self._wake.wait(WAKE_S)
                self._wake.clear()
                self._catch_up()
                if time.monotonic() - reviewed_s >= REVIEW_S:
                    reviewed_s = time.monotonic()
                    self._scribe.review_day()
                    self._scribe.recover()
            self._catch_up()
            self._scribe.close()
        except Exception:
            self._failed = True
            log.exception("The journal has stopped.")

    def _catch_up(self) -> None:
        for _ in range(len(self._waiting)):
            item = self._waiting.popleft()
            if isinstance(item, Connected | Samples | Gap | Lost):
                self._values_out += item.uv.size if isinstance(item, Samples) else 0
                self._scribe.feed(item)
            else:
                self._scribe.write(item)
                self._unconfirmed.append(item)
        if self._scribe.save():
            self._saved.extend(self._unconfirmed)
            self._unconfirmed.clear()
        self._scribe.flush_eeg(durably=self._thread is not None)
