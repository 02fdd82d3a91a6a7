"""One person's records, merged from every log in a folder and put in order."""

import bisect
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from regrasp_edge.bundle.person import same_person
from regrasp_edge.errors import InputError
from regrasp_edge.journal.clock import EARLIEST
from regrasp_edge.journal.log import read_log
from regrasp_edge.journal.rows import Event, LoggedFault, Movement, Row, Session, Trial
from regrasp_edge.schema import suggest

UNNAMED = "unnamed"
MAX_LOGS = 1000


@dataclass
class Visit:
    """A session with all that happened in it."""

    session: Session
    date: date | None
    trials: list[Trial] = field(default_factory=list)
    movements: list[Movement] = field(default_factory=list)
    faults: list[LoggedFault] = field(default_factory=list)


@dataclass(frozen=True)
class History:
    person: str
    visits: list[Visit]
    idle_faults: list[LoggedFault]  # Outside any session.
    notes: list[str]


def read_history(directory: Path, person: str | None = None) -> History:
    rows, notes = _read_logs(directory)
    sessions = [row for row in rows if isinstance(row, Session)]
    owners = _owners(sessions)
    faults = [row for row in rows if isinstance(row, LoggedFault) and row.session is None]
    names = set(owners.values()) or {fault.person or UNNAMED for fault in faults} or {UNNAMED}
    # A device takes p017 for P017, so its log may hold both.
    people = {name.casefold(): name for name in sorted(names, reverse=True)}
    person = _choose(person, people, directory)

    visits = _in_order([each for each in sessions if same_person(owners[each.id], person)])
    by_id = {visit.session.id: visit for visit in visits}
    for event in sorted((r for r in rows if isinstance(r, Event)), key=lambda r: r.number):
        visit = by_id.get(event.session or "")
        if visit and isinstance(event, Trial):
            visit.trials.append(event)
        elif visit and isinstance(event, Movement):
            visit.movements.append(event)
        elif visit and isinstance(event, LoggedFault):
            visit.faults.append(event)
    if n_undated := sum(visit.date is None for visit in visits):
        notes.append(
            f"The device's clock could not be trusted in {n_undated} of {len(visits)} sessions, so "
            "their dates are unknown. Their order is right. Check the clock's battery."
        )
    alone = len(people) == 1
    idle = [f for f in faults if same_person(f.person, person) or (alone and not f.person)]
    return History(person, visits, idle, notes)


def believable(started: str | None) -> datetime | None:
    """A logged time, unless it cannot be right."""
    try:
        moment = datetime.fromisoformat(started or "")
        return moment if EARLIEST <= moment <= datetime.now(UTC) + timedelta(days=2) else None
    except (ValueError, TypeError):
        return None


def _read_logs(directory: Path) -> tuple[list[Row], list[str]]:
    if not directory.is_dir():
        raise InputError(f"{directory} is not a folder. Name the one that holds the records.")
    paths = sorted(p for p in directory.rglob("*.sqlite") if p.name[0] != "." and p.is_file())
    if len(paths) > MAX_LOGS:
        raise InputError(f"{directory} holds over {MAX_LOGS} logs. Name one person's folder.")
    rows: dict[str, Row] = {}
    damaged = []
    for path in paths:
        contents = read_log(path)
        damaged += [path] if contents.damaged else []
        for row in contents.rows:
            rows[row.id] = max(row, rows.get(row.id, row), key=_progress)
    if not rows and len(damaged) == len(paths):
        found = f"{damaged[0]} is damaged or is no therapy log" if paths else None
        problem = found or f"There is no therapy log in {directory}"
        raise InputError(f"{problem}. Fetch the records with `regrasp collect`.")
    notes = [
        f"{path.name} is damaged, so some records may be missing. Collect it again."
        for path in damaged
    ]
    return list(rows.values()), notes


def _progress(row: Row) -> tuple[float, ...]:
    """Of two copies of a row, the one collected later has got further."""
    if isinstance(row, Session):
        return (row.ending is not None, row.seconds, row.watched_s)
    if isinstance(row, Trial):
        return (row.after_s is not None,)
    return (isinstance(row, Movement) and row.completed,)


def _owners(sessions: Sequence[Session]) -> dict[str, str]:
    """Whose each session is. A calibration comes before the bundle that names the person."""
    owners: dict[str, str] = {}
    for own in _by_device(sessions):
        name = next((s.person for s in reversed(own) if s.person), UNNAMED)
        for session in reversed(own):
            owners[session.id] = name = session.person or name
    return owners


def _choose(asked: str | None, people: dict[str, str], directory: Path) -> str:
    names = sorted(people.values())
    if asked is not None and asked.casefold() not in people:
        raise InputError(f"{directory} has no records of '{asked}'. {suggest(asked, names)}")
    if asked is None and len(people) > 1:
        raise InputError(
            f"{directory} holds records of several people: {', '.join(names)}. "
            "Choose one with --person."
        )
    return names[0] if asked is None else people[asked.casefold()]


def _by_device(sessions: Iterable[Session]) -> list[list[Session]]:
    devices = defaultdict(list)
    for session in sorted(sessions, key=lambda session: session.number):
        devices[session.device].append(session)
    return list(devices.values())


def _in_order(sessions: Sequence[Session]) -> list[Visit]:
    """Counters order the sessions of a device. Dates only order one device after another."""
    devices = []
    for own in _by_device(sessions):
        moments = [believable(session.started) for session in own]
        dates = _consistent([moment.date() if moment else None for moment in moments])
        devices.append([Visit(*pair) for pair in zip(own, dates, strict=True)])
    devices.sort(key=lambda visits: next((v.date for v in visits if v.date), date.max))
    return [visit for visits in devices for visit in visits]


def _consistent(dates: Sequence[date | None]) -> list[date | None]:
    """Keep the most dates that agree with the order: the longest non-decreasing subsequence."""
    ends: list[tuple[date, int]] = []  # The earliest end of a subsequence of each length.
    before: dict[int, int | None] = {}
    for index, day in enumerate(dates):
        if day:
            length = bisect.bisect(ends, (day, index))
            before[index] = ends[length - 1][1] if length else None
            ends[length : length + 1] = [(day, index)]
    kept: list[date | None] = [None] * len(dates)
    last = ends[-1][1] if ends else None
    while last is not None:
        kept[last], last = dates[last], before[last]
    return kept
