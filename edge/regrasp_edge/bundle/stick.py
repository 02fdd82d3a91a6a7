"""What a trainer and a device leave for each other on a stick or a card.

    bundle-P017.regrasp          the newest bundle for each person
    regrasp-stick-<trainer>.json a trainer's signature, which makes this a paired stick
    regrasp-pair-<trainer>.json  a trainer's key, which pairs it if it is on the device's own card
    regrasp-bundle.txt           what the device did with each bundle
    regrasp-records.txt          whether it copied all the records
    regrasp-records/P017/        that person's records

Names are matched without regard to case, as FAT does.
"""

import contextlib
import fnmatch
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from regrasp_edge.bundle.archive import SUFFIX
from regrasp_edge.bundle.documents import Document, read_document, write_document
from regrasp_edge.bundle.pairing import Trainer
from regrasp_edge.bundle.signature import STICK, Signature, fingerprint, sign
from regrasp_edge.errors import InputError

RECORDS = "regrasp-records"
RESULT = "regrasp-bundle.txt"
RECORDS_RESULT = "regrasp-records.txt"


class StickPass(Document, frozen=True):
    signature: Signature


def bundle_name(person: str | None) -> str:
    return f"bundle-{person}{SUFFIX}" if person else f"bundle{SUFFIX}"


def bundles_on(folder: Path) -> list[Path]:
    return _matching(folder, f"*{SUFFIX}")


def offered_files(folder: Path) -> list[Path]:
    """Everything there that a trainer wrote."""
    return bundles_on(folder) + _matching(folder, "regrasp-*.json")


def write_pass(folder: Path, key: Ed25519PrivateKey) -> None:
    signature = sign(key, STICK, b"")
    path = folder / f"regrasp-stick-{fingerprint(signature.key)}.json"
    write_document(path, StickPass(signature))


def pass_signers(folder: Path) -> list[str]:
    """The keys of the trainers that have asked for records on this stick."""
    keys = []
    for path in _matching(folder, "regrasp-stick-*.json"):
        with contextlib.suppress(InputError):
            signature = read_document(path, StickPass).signature
            if signature.covers(STICK, b""):
                keys.append(signature.key)
    return keys


def write_key(folder: Path, key: str) -> None:
    write_document(folder / f"regrasp-pair-{fingerprint(key)}.json", Trainer(key))


def offered_keys(folder: Path) -> list[str]:
    keys = []
    for path in _matching(folder, "regrasp-pair-*.json"):
        with contextlib.suppress(InputError):
            keys.append(read_document(path, Trainer).key)
    return keys


def _matching(folder: Path, pattern: str) -> list[Path]:
    """Files only, and no hidden ones: macOS leaves a `._` twin beside everything it copies."""
    try:
        names = sorted(path.name for path in folder.iterdir() if not path.name.startswith("."))
        paths = [folder / name for name in names if fnmatch.fnmatchcase(name.lower(), pattern)]
        return [path for path in paths if path.is_file()]
    except OSError:  # Absent, unreadable, or pulled out just now.
        return []
