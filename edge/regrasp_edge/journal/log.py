"""The therapy log in SQLite: writing it durably, and reading whatever survives of it."""

import contextlib
import os
import secrets
import shutil
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import msgspec

from regrasp_edge.errors import InputError
from regrasp_edge.files import PRIVATE, sync_directory
from regrasp_edge.journal.rows import FORMAT, TABLES, Row, Session

PATTERN = "journal-*.sqlite"
APPLICATION_ID = 0x52475350  # "RGSP"
PAGE_BYTES = 4096
MAX_BYTES = 500_000_000  # Twelve weeks take about 5 MB.


@dataclass(frozen=True)
class Contents:
    rows: list[Row]
    damaged: bool


class Log:
    """The one log in a directory. A damaged log is kept aside, and what is left of it taken over.

    Each log has a name of its own, so collecting a new one never overwrites a fuller old copy.
    """

    def __init__(self, directory: Path) -> None:
        found = sorted(directory.glob(PATTERN))
        if len(found) != 1 or not _intact(found[0]):
            found = [_rebuild(directory, found)]
        self._db = _connect(found[0])

    def sessions(self) -> list[Session]:
        rows = (row for row in _select(self._db, Session) if isinstance(row, Session))
        return sorted(rows, key=lambda session: session.number)

    def save(self, rows: Iterable[Row]) -> None:
        """Add or update all of the rows, or none, and wait for the disk."""
        _save(self._db, rows)

    def close(self) -> None:
        self._db.close()


def read_log(path: Path) -> Contents:
    """Every row that can be read. The file is left untouched, and may be on a locked card."""
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_BYTES:,} bytes, so it is not a log.")
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, "log")
        shutil.copyfile(path, copy)
        with contextlib.suppress(FileNotFoundError):
            shutil.copyfile(f"{path}-wal", f"{copy}-wal")
        with contextlib.closing(sqlite3.connect(copy)) as db:
            contents = _salvage(db, path)
        return Contents(contents.rows, contents.damaged or _ends_in_mid_page(copy))


def _salvage(db: sqlite3.Connection, path: Path) -> Contents:
    rows: list[Row] = []
    damaged = not _passes_check(db)
    try:
        db.execute("PRAGMA writable_schema=ON")  # Lets SQLite read a file that was cut short.
        _check_format(db, path)
    except sqlite3.DatabaseError:
        return Contents([], damaged=True)
    for kind in TABLES:
        try:
            for row in _select(db, kind):
                damaged |= row is None
                rows += [row] if row else []
        except (sqlite3.DatabaseError, UnicodeDecodeError):
            damaged = True
    return Contents(rows, damaged)


def _check_format(db: sqlite3.Connection, path: Path) -> None:
    if db.execute("PRAGMA application_id").fetchone() != (APPLICATION_ID,):
        raise sqlite3.DatabaseError("not a therapy log")
    if db.execute("PRAGMA user_version").fetchone()[0] > FORMAT:
        raise InputError(f"{path} was written by a newer regrasp. Update regrasp to open it.")


def _select(db: sqlite3.Connection, kind: type[Row]) -> Iterator[Row | None]:
    """A table's rows in the order of their writing, with None for one that makes no sense."""
    names = kind.__struct_fields__
    for values in db.execute(f"SELECT {', '.join(names)} FROM {TABLES[kind]} ORDER BY rowid"):
        try:
            yield msgspec.convert(dict(zip(names, values, strict=True)), kind, strict=False)
        except msgspec.ValidationError:
            yield None


def _save(db: sqlite3.Connection, rows: Iterable[Row]) -> None:
    with db:
        for row in rows:
            values = msgspec.to_builtins(row)
            db.execute(
                f"INSERT INTO {TABLES[type(row)]} VALUES ({', '.join('?' * len(values))}) "
                f"ON CONFLICT(id) DO UPDATE SET {', '.join(f'{n}=excluded.{n}' for n in values)}",
                list(values.values()),
            )


def _connect(path: Path) -> sqlite3.Connection:
    db = sqlite3.connect(path, check_same_thread=False)
    db.execute(f"PRAGMA page_size={PAGE_BYTES}")
    db.execute("PRAGMA journal_mode=WAL")
    db.execute("PRAGMA synchronous=FULL")  # With NORMAL, a power cut can undo the last commits.
    return db


def _intact(path: Path) -> bool:
    try:
        with contextlib.closing(sqlite3.connect(path)) as db:
            _check_format(db, path)
            return _passes_check(db) and not _ends_in_mid_page(path)
    except sqlite3.OperationalError:
        raise  # A full or failing disk says nothing about the file.
    except (sqlite3.DatabaseError, UnicodeDecodeError):
        return False


def _passes_check(db: sqlite3.Connection) -> bool:
    try:
        return bool(db.execute("PRAGMA quick_check(1)").fetchone() == ("ok",))
    except (sqlite3.DatabaseError, UnicodeDecodeError):
        return False


def _ends_in_mid_page(path: Path) -> bool:
    """SQLite would read the rest of the page as zeros."""
    return path.stat().st_size % PAGE_BYTES != 0


def _rebuild(directory: Path, old: list[Path]) -> Path:
    """Start a log. The old ones step aside only once it safely holds their rows."""
    rows = [row for path in old for row in read_log(path).rows]
    draft = directory / ".journal.tmp"
    for stale in directory.glob(f"{draft.name}*"):
        stale.unlink()
    os.close(os.open(draft, os.O_CREAT | os.O_EXCL | os.O_WRONLY, PRIVATE))
    with contextlib.closing(_connect(draft)) as db:
        db.execute("BEGIN")
        db.execute(f"PRAGMA application_id={APPLICATION_ID}")
        db.execute(f"PRAGMA user_version={FORMAT}")
        for kind, table in TABLES.items():
            db.execute(f"CREATE TABLE {table} ({', '.join(kind.__struct_fields__)}, UNIQUE(id))")
        _save(db, rows)
    path = draft.rename(directory / PATTERN.replace("*", secrets.token_hex(4)))
    for damaged in old:
        for file in directory.glob(f"{damaged.name}*"):
            file.replace(directory / file.name.replace(".sqlite", ".damaged"))
    sync_directory(directory)
    return path
