"""Writing a signed bundle."""

import contextlib
import time
from collections.abc import Mapping
from pathlib import Path

import msgspec

from regrasp_edge.bundle.archive import Bundle, pack, unpack
from regrasp_edge.bundle.manifest import Manifest
from regrasp_edge.files import write_atomically
from regrasp_trainer.delivery.keys import signing_key, trainer_home


def write_bundle(path: Path, manifest: Manifest, files: Mapping[str, bytes]) -> Bundle:
    """Give the manifest a new serial and its hashes, sign it, and write the bundle atomically.

    The result is read back as a device would read it before anything reaches `path`.
    """
    key = signing_key()
    numbered = msgspec.structs.replace(manifest, serial=_next_serial(manifest.serial))
    packed = pack(numbered, files, key)
    bundle = unpack(packed, str(path))
    write_atomically(path, packed)
    return bundle


def _next_serial(previous: int) -> int:
    """Milliseconds since 1970, so that trainers agree on what is newer, but never a step back."""
    path = trainer_home() / "last-serial"
    with contextlib.suppress(OSError, ValueError):
        previous = max(previous, int(path.read_bytes()))
    serial = max(time.time_ns() // 1_000_000, previous + 1)
    with contextlib.suppress(OSError):  # A read-only key folder still signs, by the clock alone.
        write_atomically(path, b"%d\n" % serial)
    return serial
