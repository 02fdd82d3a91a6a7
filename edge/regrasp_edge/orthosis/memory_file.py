"""The safety machine's memory, on disk."""

import time
from pathlib import Path

import msgspec

from regrasp_edge.errors import InputError
from regrasp_edge.files import write_atomically
from regrasp_edge.orthosis.memory import Memory

FORMAT = 1


class _Header(msgspec.Struct):
    format: int


class _File(_Header):
    saved_unix_s: float
    memory: Memory


def save_memory(path: Path, memory: Memory) -> None:
    """This waits for the disk, so call it outside the control loop."""
    write_atomically(path, msgspec.json.encode(_File(FORMAT, time.time(), memory)))


def load_memory(path: Path) -> tuple[Memory, float]:
    """Return the memory and the seconds since it was saved, which count towards a break.

    A missing or damaged file is an unclean start. A clock that lost time counts no break.
    """
    try:
        data = path.read_bytes()
        if msgspec.json.decode(data, type=_Header).format > FORMAT:
            raise InputError(f"{path} is from a newer release. Update regrasp.")
        file = msgspec.json.decode(data, type=_File)
    except (OSError, msgspec.DecodeError, UnicodeDecodeError):
        return Memory(), 0.0
    return file.memory, max(0.0, time.time() - file.saved_unix_s)
