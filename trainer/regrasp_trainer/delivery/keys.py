"""This trainer's signing key, made on first use."""

import contextlib
import logging
import os
import secrets
import sys
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from regrasp_edge.errors import InputError
from regrasp_edge.files import read_text, write_atomically

log = logging.getLogger(__name__)


def trainer_home() -> Path:
    """The private folder for this user's key. `REGRASP_HOME` chooses another."""
    if chosen := os.environ.get("REGRASP_HOME"):
        return Path(chosen)
    variable = "APPDATA" if sys.platform == "win32" else "XDG_CONFIG_HOME"
    return Path(os.environ.get(variable) or Path.home() / ".config") / "regrasp"


def signing_key() -> Ed25519PrivateKey:
    path = trainer_home() / "signing-key.pem"
    if not path.exists():
        _make_key(path)
    with contextlib.suppress(ValueError, TypeError, UnsupportedAlgorithm):
        key = serialization.load_pem_private_key(read_text(path).encode(), password=None)
        if isinstance(key, Ed25519PrivateKey):
            return key
    raise InputError(
        f"{path} is not a readable signing key. Restore it from a backup, "
        "or move it away and pair each device again."
    )


def _make_key(path: Path) -> None:
    pem = Ed25519PrivateKey.generate().private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    draft = path.with_suffix(f".{secrets.token_hex(4)}")
    write_atomically(draft, pem)
    try:
        os.link(draft, path)  # Unlike a rename, this loses to a trainer that got there first.
        log.info("Made this trainer's signing key: %s. Keep a private backup of it.", path)
    except OSError:
        if not path.exists():  # The file system has no links.
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
