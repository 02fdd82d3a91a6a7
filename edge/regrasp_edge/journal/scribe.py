"""Turning what happens into rows and recordings. All of this waits for the disk."""

import contextlib
import errno
import secrets
import sqlite3
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import msgspec

from regrasp_edge.journal import bdf, eeg
from regrasp_edge.journal.days import today
from regrasp_edge.journal.log import Log
from regrasp_edge.journal.rows import LoggedFault, Movement, Row, Session, Trial
from regrasp_edge.stream import Connected, Layout, StreamEvent
from regrasp_edge.therapy import entries
from regrasp_edge.therapy.entries import Dose, Entry, Fault

NIGHT_S = 10 * 3600
MAX_UNSAVED_ROWS = 50_000

DISK_FULL = Fault(
    "disk-full", "The card is full, so records are not being kept. Collect them to free it."
)


@dataclass(frozen=True)
class Particulars:
    directory: Path | None
    recording: Path | None
    person: str | None
    bundle: str | None
    collected: Callable[[Path], bool]
    clock: Callable[[], datetime | None]


class Scribe:
    """Survives a failing disk: rows wait in memory, and the next session tries the EEG again."""

    def __init__(self, particulars: Particulars) -> None:
        self._about = particulars
        self.dose_today = Dose()
        self._log: Log | None = None
        self._log_trouble: Fault | None = None
        self._eeg_trouble: Fault | None = None
        self._unsaved: dict[str, Row] = {}
        self._sessions: list[Session] = []
        self._session: Session | None = None
        self._trial: Trial | None = None
        self._movement: Movement | None = None
        self._layout: Layout | None = None
        self._eeg: eeg.SessionEeg | None = None
        self._n_events = self._last_number = 0
        self._last_used_s: float | None = None
        if particulars.directory:
            with self._minding_eeg():
                particulars.directory.mkdir(mode=0o700, parents=True, exist_ok=True)
                self._mend_last_recordings(particulars.directory)
        self.save()
        self.review_day()

    @property
    def trouble(self) -> Fault | None:
        return self._log_trouble or self._eeg_trouble

    def feed(self, event: StreamEvent) -> None:
        if isinstance(event, Connected):
            self._layout = event.layout
        if self._eeg and self._layout:
            with self._minding_eeg():
                self._eeg.feed(event, self._layout)

    def write(self, entry: Entry) -> None:
        if isinstance(entry, entries.SessionStarted):
            self._start_session(entry)
        if self._eeg:
            self._eeg.mark(entry)
        row = self._row_for(entry)
        if row and (len(self._unsaved) < MAX_UNSAVED_ROWS or row.id in self._unsaved):
            self._unsaved[row.id] = row
        if isinstance(entry, entries.SessionEnded):
            self._end_session()

    def save(self) -> bool:
        """Commit the log. Returns whether all that was written is now on the disk."""
        directory = self._about.directory
        try:
            if directory and not self._log:
                self._log = Log(directory)
                known = {s.id: s for s in [*self._log.sessions(), *self._sessions]}
                self._sessions = list(known.values())
            if self._log and self._unsaved:
                self._log.save(self._unsaved.values())
        except (OSError, sqlite3.Error) as error:
            self._log_trouble = _explain(error)
            self._close_log()  # Opening it again replaces it if it is damaged.
            return False
        self._unsaved.clear()
        self._log_trouble = None
        return True

    def flush_eeg(self, durably: bool) -> None:
        if self._eeg:
            with self._minding_eeg():
                self._eeg.flush(durably)

    def review_day(self) -> None:
        """Between sessions, bring `dose_today` up to date: midnight may have passed."""
        if not self._session:
            _, self.dose_today = today(self._sessions, self._about.clock(), self._rested())

    def recover(self) -> None:
        """Between sessions, let the next one try again, once collecting has made room for it."""
        directory = self._about.directory
        if directory and self._eeg_trouble and not self._session:
            with self._minding_eeg():
                eeg.make_room(directory, self._about.collected)
                eeg.require_room(directory)
                self._eeg_trouble = None

    def close(self) -> None:
        self._end_session()
        self.save()
        self._close_log()

    def _row_for(self, entry: Entry) -> Row | None:
        session = self._session
        match entry:
            case entries.SessionStarted():
                return session
            case entries.Tally(dose, watched_s, good_s, flawed_s) if session:
                session.seconds, session.repetitions = round(dose.seconds, 2), dose.repetitions
                session.watched_s, session.good_s = round(watched_s, 2), round(good_s, 2)
                session.flawed_s = _json({name: round(s, 2) for name, s in flawed_s.items()})
                return session
            case entries.SessionEnded(ending) if session:
                session.ending = ending
                return session
            case entries.TrialStarted(label):
                self._trial = Trial(**self._next_event(), label=label)
                return self._trial
            case entries.TrialEnded(_, outcome, after_s) if self._trial:
                self._trial.outcome, self._trial.after_s = outcome, round(after_s, 3)
                return self._trial
            case entries.MoveStarted(pose, cause):
                self._movement = Movement(**self._next_event(), pose=pose, cause=cause)
                return self._movement
            case entries.MoveEnded(completed) if self._movement:
                self._movement.completed = completed
                return self._movement
            case Fault(code, message):
                date, person = _iso(self._about.clock()), self._about.person
                message = message.encode(errors="replace").decode()  # It may quote a file name.
                event = self._next_event()
                return LoggedFault(**event, person=person, date=date, code=code, message=message)
        return None

    def _next_event(self) -> dict[str, Any]:
        self._n_events += 1
        recording, at_s = self._eeg.place if self._eeg else (None, None)
        return {
            "id": secrets.token_hex(8),
            "session": self._session.id if self._session else None,
            "number": self._n_events,
            "recording": recording,
            "at_s": at_s,
        }

    def _start_session(self, entry: entries.SessionStarted) -> None:
        self._end_session()
        about, now = self._about, self._about.clock()
        self._last_number = 1 + max([self._last_number, *(s.number for s in self._sessions)])
        self._session = session = Session(
            id=secrets.token_hex(8),
            device=self._sessions[-1].device if self._sessions else secrets.token_hex(4),
            number=self._last_number,
            day=today(self._sessions, now, self._rested())[0],
            started=_iso(now),
            person=about.person,
            bundle=about.bundle,
            mode=entry.mode,
            plan=_json(entry.plan),
        )
        self._sessions.append(session)
        self._n_events, self._eeg_trouble = 0, None
        path = about.recording
        with self._minding_eeg():
            if about.directory:
                eeg.make_room(about.directory, about.collected)
                name = f"{session.number:06}-{session.mode}-{session.id[:6]}.bdf"
                path = path or about.directory / name
            self._eeg = eeg.SessionEeg(path, about.person, about.clock) if path else None

    def _end_session(self) -> None:
        if self._eeg:
            with self._minding_eeg():
                self._eeg.close()
        if self._session:
            self._last_used_s = time.monotonic()
        self._session = self._trial = self._movement = self._eeg = None
        self.review_day()

    def _rested(self) -> bool:
        return self._last_used_s is None or time.monotonic() - self._last_used_s >= NIGHT_S

    def _mend_last_recordings(self, directory: Path) -> None:
        paths = sorted(directory.glob(eeg.PATTERN))
        if paths:
            self._last_number = int(paths[-1].name[:6])
        for path in paths:
            if int(path.name[:6]) == self._last_number:
                bdf.mend(path)

    @contextlib.contextmanager
    def _minding_eeg(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._eeg_trouble = _explain(error)
            failed, self._eeg = self._eeg, None
            if failed:
                with contextlib.suppress(OSError):
                    failed.abandon()

    def _close_log(self) -> None:
        log, self._log = self._log, None
        if log:
            with contextlib.suppress(sqlite3.Error):
                log.close()


def _explain(error: OSError | sqlite3.Error) -> Fault:
    if isinstance(error, OSError):
        full, cause = error.errno in (errno.ENOSPC, errno.EDQUOT), error.strerror
    else:
        full, cause = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL, str(error)
    message = f"Records cannot be written: {cause}. Check the card, its space and its permissions."
    return DISK_FULL if full else Fault("disk-error", message)


def _iso(moment: datetime | None) -> str | None:
    return moment.isoformat(timespec="seconds") if moment else None


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()
