"""Handing records back, and knowing which of them have reached someone.

They travel as `<pseudonym>/<file>`, into a folder or as a tar stream. A file counts as collected
only once the copy is on the other disk, and only for as long as it holds nothing newer.
"""

import contextlib
import hashlib
import re
import sqlite3
import tarfile
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

import msgspec

from regrasp_edge.bundle.documents import Document, read_document, write_document
from regrasp_edge.bundle.person import device_person, is_pseudonym
from regrasp_edge.errors import InputError
from regrasp_edge.files import sync_directory, write_atomically
from regrasp_edge.journal.log import PATTERN, read_log
from regrasp_edge.journal.rows import Session
from regrasp_edge.service.state import StateDir


class Receipts(Document, frozen=True):
    """Copies that someone holds. They are digests, so they tell a device of no other person."""

    held: frozenset[str] = frozenset()


def is_log(path: Path) -> bool:
    return path.suffix == ".sqlite"


def record_files(folder: Path) -> list[Path]:
    """The log first, since it is small and matters most, then the recordings in order."""
    files = [
        path
        for path in folder.glob("*")
        if path.is_file() and not re.search(r"^\.|\.sqlite-(wal|shm|journal)$", path.name)
    ]
    return sorted(files, key=lambda path: (not is_log(path), path.name))


def portable(name: str) -> str:
    """A name that FAT and Windows take, and that stays inside its folder."""
    return re.sub(r"[^\w .-]|^[. ]|[. ]$", "_", name)


def receipt(path: Path, person: str = "") -> str:
    """Stands for a file's content. Recordings only grow, so a size will do for them.

    A log stands or falls by its sessions: an idle device goes on noting that its headset is off.
    """
    content = msgspec.json.encode(_sessions(path) if is_log(path) else path.stat().st_size)
    place = f"{person.casefold()}/{portable(path.name)}/".encode()
    return hashlib.sha256(place + content).hexdigest()[:20]


def is_collected(state: StateDir, path: Path) -> bool:
    return receipt(path) in _collected(state)


def uncollected(state: StateDir) -> list[Path]:
    collected = _collected(state)
    files = [path for path in record_files(state.records) if not is_log(path) or _sessions(path)]
    return [path for path in files if receipt(path) not in collected]


def copy_records(state: StateDir, destination: Path) -> int:
    """Bring `destination` up to date with the records, and say how many files they are."""
    folder = destination / _folder_name(state)
    copied: list[str] = []
    try:
        for path in _steady_files(state):
            copy = folder / portable(path.name)
            if is_log(path) or not copy.exists() or copy.stat().st_size != path.stat().st_size:
                _prepare(folder)
                with path.open("rb") as file:
                    write_atomically(copy, file)
            copied.append(receipt(copy))
    finally:
        _note_collected(state, copied)
    return len(copied)


def send_records(state: StateDir, receipts: Receipts, stream: IO[bytes]) -> None:
    """Write the log, and the recordings that the other end lacks, as a tar stream."""
    person = _folder_name(state)
    with tarfile.open(fileobj=stream, mode="w|") as archive:
        for path in _steady_files(state):
            if is_log(path) or receipt(path, person) not in receipts.held:
                entry = tarfile.TarInfo(f"{person}/{portable(path.name)}")
                entry.size, entry.mode = path.stat().st_size, 0o600
                with path.open("rb") as file:
                    archive.addfile(entry, file)


def confirm(state: StateDir, receipts: Receipts) -> None:
    """Note as collected what the other end has stored."""
    person = _folder_name(state)
    # In this order, a file that grows between the two receipts fails the second.
    pairs = [(receipt(path), receipt(path, person)) for path in record_files(state.records)]
    _note_collected(state, [ours for ours, theirs in pairs if theirs in receipts.held])


def receipts_path(state: StateDir) -> Path:
    return state.root / "collected.json"


def _steady_files(state: StateDir) -> Iterator[Path]:
    """Each record file, with a snapshot in place of a log, which the service may have open."""
    for path in record_files(state.records):
        if not is_log(path):
            yield path
            continue
        with tempfile.TemporaryDirectory() as scratch:
            snapshot = Path(scratch, path.name)
            try:
                with (
                    contextlib.closing(sqlite3.connect(path)) as live,
                    contextlib.closing(sqlite3.connect(snapshot)) as copy,
                ):
                    live.backup(copy)
                    copy.execute("PRAGMA journal_mode=DELETE")  # One file, readable anywhere.
            except sqlite3.Error:
                snapshot = path  # Damaged. Its bytes go as they are, for `progress` to salvage.
            yield snapshot


def _prepare(folder: Path) -> None:
    for each in (folder.parent, folder):
        if not each.is_dir():
            each.mkdir(mode=0o700)
            sync_directory(each.parent)
    for draft in folder.glob(".*.tmp"):  # Left by a stick that was pulled out too soon.
        draft.unlink()


def _folder_name(state: StateDir) -> str:
    """With no pseudonym, the log's random name keeps two people's recordings apart."""
    if (person := device_person(state)) and is_pseudonym(person):
        return person
    logs = sorted(state.records.glob(PATTERN))
    return logs[0].stem.replace("journal", "unnamed") if logs else "unnamed"


def _sessions(path: Path) -> list[Session]:
    return [row for row in read_log(path).rows if isinstance(row, Session)]


def _collected(state: StateDir) -> frozenset[str]:
    try:
        return read_document(receipts_path(state), Receipts).held
    except InputError:  # Missing or damaged, so nothing may be deleted.
        return frozenset()


def _note_collected(state: StateDir, receipts: Iterable[str]) -> None:
    before = _collected(state)
    if (after := before.union(receipts)) != before:
        write_document(receipts_path(state), Receipts(after))
