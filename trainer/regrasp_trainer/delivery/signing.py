"""Writing a signed bundle."""

import contextlib
import os
import time
from collections.abc import Mapping
from pathlib import Path

import msgspec

from regrasp_edge.bundle.archive import SUFFIX, Bundle, load_bundle, pack, unpack
from regrasp_edge.bundle.manifest import Manifest
from regrasp_edge.errors import InputError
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


def check_destination(out: Path) -> None:
    """Find out now, not after the work, and never replace a recording through a slip."""
    if out.is_dir():
        raise InputError(f"{out} is a folder. Give --out a file name, such as model.regrasp.")
    if not out.parent.is_dir() or not os.access(out.parent, os.W_OK):
        raise InputError(f"Cannot write in {out.parent}. Create it, or choose another --out.")
    if out.is_file() and out.suffix != SUFFIX and out.stat().st_size and not _is_bundle(out):
        raise InputError(f"{out} exists and is not a bundle. Choose another --out.")


def _is_bundle(path: Path) -> bool:
    try:
        load_bundle(path)
    except InputError:
        return False
    return True


def _next_serial(previous: int) -> int:
    """Milliseconds since 1970, so that trainers agree on what is newer, but never a step back."""
    path = trainer_home() / "last-serial"
    with contextlib.suppress(OSError, ValueError):
        previous = max(previous, int(path.read_bytes()))
    serial = max(time.time_ns() // 1_000_000, previous + 1)
    with contextlib.suppress(OSError):  # A read-only key folder still signs, by the clock alone.
        write_atomically(path, b"%d\n" % serial)
    return serial
