"""Bringing records from a stick or a device into a folder for each person.

Collecting only ever adds: an older copy never replaces a fuller one, and the source is untouched.
"""

import tarfile
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from regrasp_edge.bundle import stick
from regrasp_edge.bundle.documents import readable_json
from regrasp_edge.bundle.handback import Receipts, is_log, portable, receipt, record_files
from regrasp_edge.bundle.person import is_pseudonym
from regrasp_edge.errors import InputError, RegraspError
from regrasp_edge.files import sync_directory, write_atomically
from regrasp_edge.journal.log import read_log
from regrasp_edge.journal.rows import Session
from regrasp_trainer.delivery.targets import Device


@dataclass(frozen=True)
class Collected:
    path: Path
    is_new: bool  # It was not here before, or it has grown.


def collect_folder(source: Path, out: Path) -> list[Collected]:
    files = [
        path
        for folder in sorted((source / stick.RECORDS).glob("*"))
        if is_pseudonym(folder.name)
        for path in record_files(folder)
    ]
    if not files:
        raise InputError(
            f"{source} holds no records. Pair the stick with `regrasp pair {source}`, then leave "
            "it in the device for a few minutes between sessions."
        )
    collected = []
    for path in files:
        with path.open("rb") as file:
            copy = out / path.parent.name / path.name
            collected.append(_store(copy, file, path.stat().st_size))
    return collected


def collect_device(device: Device, out: Path) -> list[Collected]:
    """Fetch what `out` lacks, then tell the device what is now safely here."""
    collected = []
    with device.stream("records", "--send", given=_receipts(out, [])) as stream:
        try:
            with tarfile.open(fileobj=stream, mode="r|") as archive:
                for entry in archive:
                    person, _, name = entry.name.partition("/")
                    is_plain = entry.isfile() and is_pseudonym(person) and name == portable(name)
                    if not (is_plain and name and (file := archive.extractfile(entry))):
                        raise tarfile.ReadError(f"{entry.name!r} is no record")
                    collected.append(_store(out / person / name, file, entry.size))
        except tarfile.TarError as error:
            raise RegraspError(
                f"The records from {device.url} cannot be read ({error}). Try again, and check "
                "that logging in to it prints nothing by itself."
            ) from None
    device.run("records", "--confirm", given=_receipts(out, [each.path for each in collected]))
    return collected


def _receipts(out: Path, received: list[Path]) -> bytes:
    held = [path for folder in out.glob("*") for path in record_files(folder) if not is_log(path)]
    receipts = frozenset(receipt(path, path.parent.name) for path in held + received)
    return readable_json(Receipts(receipts))


def _store(path: Path, content: IO[bytes], size: int) -> Collected:
    for folder in (path.parent.parent, path.parent):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not path.exists() or (not is_log(path) and size > path.stat().st_size):
        write_atomically(path, content)
        return Collected(path, is_new=True)
    return Collected(path, is_new=is_log(path) and _update_log(path, content))


def _update_log(path: Path, content: IO[bytes]) -> bool:
    arrival = path.with_name(f".{path.name}.new")
    try:
        write_atomically(arrival, content)
        if _extent(arrival) <= _extent(path):
            return False
        arrival.replace(path)
    finally:
        arrival.unlink(missing_ok=True)
    sync_directory(path.parent)
    return True


def _extent(log: Path) -> tuple[int, float, int]:
    """How far a log had got: its rows, then its sessions' time, then how many had ended."""
    rows = read_log(log).rows
    sessions = [row for row in rows if isinstance(row, Session)]
    return len(rows), sum(s.seconds for s in sessions), sum(bool(s.ending) for s in sessions)
