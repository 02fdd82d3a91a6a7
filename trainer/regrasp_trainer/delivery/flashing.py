"""Putting a bundle on a card or a stick."""

import contextlib
import logging
from pathlib import Path

from regrasp_edge.bundle import stick
from regrasp_edge.bundle.archive import Bundle, load_bundle
from regrasp_edge.errors import HardwareError, InputError
from regrasp_edge.files import write_atomically
from regrasp_trainer.delivery.keys import signing_key

log = logging.getLogger(__name__)


def flash_folder(bundle: Bundle, packed: bytes, folder: Path) -> Path:
    """Replace this person's bundle there, ask for records in return, and give the bundle's path."""
    key = signing_key()
    path = folder / stick.bundle_name(bundle.manifest.prescription.person)
    with contextlib.suppress(InputError):
        if load_bundle(path).manifest.serial > bundle.manifest.serial:
            log.warning(
                "This replaces a newer bundle, and a device that has seen that one will ignore it. "
                "To go back to this one, run `regrasp prescribe` on it and flash it again."
            )
    write_atomically(path, packed)
    if path.read_bytes() != packed:
        raise HardwareError(f"{path} does not read back as it was written. Use another stick.")
    stick.write_pass(folder, key)
    for note in (stick.RESULT, stick.RECORDS_RESULT):  # They speak of an earlier trip.
        (folder / note).unlink(missing_ok=True)
    return path
