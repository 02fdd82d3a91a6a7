"""The installed bundles: the active one and the one before it.

Each is a file named by its id. One small file points at them, and replacing that file is the
switch, so a power cut leaves either the old arrangement or the new.
"""

import contextlib
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from msgspec import Meta
from msgspec.structs import replace

from regrasp_edge.bundle.archive import SUFFIX, Bundle
from regrasp_edge.bundle.documents import Document, NewerFormatError, read_document, write_document
from regrasp_edge.errors import InputError, RegraspError
from regrasp_edge.files import PRIVATE, write_atomically
from regrasp_edge.service.lock import try_lock
from regrasp_edge.service.state import StateDir

LOCK_WAIT_S = 60.0

BundleId = Annotated[str, Meta(pattern=r"\A[0-9a-f]+\Z")]


class Slots(Document, frozen=True):
    active: BundleId | None = None
    previous: BundleId | None = None
    person: str | None = None  # Set by a reset, or else by the first bundle that names one.
    newest_serial: int = 0  # Of every bundle tried here, whether or not it was kept.
    unfinished_starts: int = 0  # Starts of the active bundle that the process did not survive.
    note: str = ""  # Why the last bundle was refused or rolled back, if it was.


def read_slots(state: StateDir) -> Slots:
    if not _pointer(state).exists():
        return Slots()
    try:
        return read_document(_pointer(state), Slots)
    except NewerFormatError:
        raise
    except InputError:
        if not os.access(_pointer(state), os.R_OK):
            raise
        return Slots(note="The list of installed bundles was damaged. Install the bundle again.")


def active_id(state: StateDir) -> str | None:
    return read_slots(state).active


def slot_path(state: StateDir, bundle_id: str) -> Path:
    return state.bundles / f"{bundle_id}{SUFFIX}"


@contextlib.contextmanager
def slots_lock(state: StateDir) -> Iterator[None]:
    """Take turns with other processes. Every function below needs this to be held."""
    state.create()
    state.bundles.mkdir(mode=0o700, exist_ok=True)
    descriptor = os.open(state.bundles / "lock", os.O_RDWR | os.O_CREAT, PRIVATE)
    try:
        deadline_s = time.monotonic() + LOCK_WAIT_S
        while not try_lock(descriptor):
            if time.monotonic() > deadline_s:
                raise RegraspError("Another bundle is being installed. Try again in a minute.")
            time.sleep(0.05)
        yield
    finally:
        os.close(descriptor)


def update(state: StateDir, **changes: object) -> None:
    slots = read_slots(state)
    if (changed := replace(slots, **changes)) != slots:
        write_document(_pointer(state), changed)


def activate(state: StateDir, bundle: Bundle, packed: bytes, previous: str | None) -> None:
    write_atomically(slot_path(state, bundle.id), packed)
    person = read_slots(state).person or bundle.manifest.prescription.person
    switch(state, bundle.id, previous, person=person)


def switch(state: StateDir, active: str | None, previous: str | None, **changes: object) -> None:
    """Point at these two bundles, then delete the rest and whatever a power cut left."""
    fresh = {"unfinished_starts": 0, "note": ""}
    update(state, active=active, previous=previous, **(fresh | changes))
    for path in [*state.bundles.glob(f"*{SUFFIX}"), *state.bundles.glob(".*.tmp")]:
        if path.stem not in (active, previous):
            path.unlink()


def _pointer(state: StateDir) -> Path:
    return state.bundles / "slots.json"
