"""Where a command is pointed: a mounted card or stick, or a device over SSH."""

import contextlib
import os
import re
import shlex
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO
from urllib.parse import urlsplit

from regrasp_edge.errors import HardwareError, InputError, RegraspError

TARGET_HELP = "a mounted SD card or USB stick, or ssh://[USER@]HOST[:PORT]"

_SSH_FAILED = 255
_NOT_FOUND = 127
# Give up on a device that is off or unplugged, where ssh alone would wait for many minutes.
_SSH_OPTIONS = ("-T", "-oConnectTimeout=15", "-oServerAliveInterval=10")
_HOST_OR_USER = re.compile(r"[\w:][\w.:%-]*", re.ASCII)  # No leading dash: ssh would obey it.


@dataclass(frozen=True)
class Device:
    """A device reached through the system's `ssh`, with the user's own keys and known hosts."""

    url: str
    address: tuple[str, ...]

    def run(self, *words: str, given: bytes = b"") -> str:
        """Run `regrasp-edge WORDS` on the device, and return what it prints."""
        with self.stream(*words, given=given) as output:
            return output.read().decode(errors="replace").strip()

    @contextlib.contextmanager
    def stream(self, *words: str, given: bytes = b"") -> Iterator[IO[bytes]]:
        """As `run`, but read while it prints. If it fails, its reason outranks the reader's."""
        remote = shlex.join(["regrasp-edge", *words])
        with tempfile.TemporaryFile() as stdin, tempfile.TemporaryFile() as stderr:
            stdin.write(given)
            stdin.seek(0)
            try:
                process = subprocess.Popen(
                    [*_ssh(), *_SSH_OPTIONS, *self.address, remote],
                    stdin=stdin,
                    stdout=subprocess.PIPE,
                    stderr=stderr,
                )
            except FileNotFoundError:
                raise RegraspError(
                    f"There is no {_ssh()[0]} here. Install the OpenSSH client, or use a stick."
                ) from None
            with process:
                assert process.stdout is not None
                try:
                    yield process.stdout
                except RegraspError:
                    if not process.stdout.read(1):  # It stopped talking, so ask it why.
                        self._check(process.wait(), stderr)
                    raise
                process.stdout.read()
                self._check(process.wait(), stderr)

    def _check(self, status: int, stderr: IO[bytes]) -> None:
        if status == 0:
            return
        stderr.seek(0)
        lines = stderr.read().decode(errors="replace").strip().splitlines() or ["no reason given"]
        reason = lines[-1].removeprefix("regrasp-edge: ")
        if status == _SSH_FAILED:
            raise HardwareError(
                f"Cannot reach {self.url} ({reason.rstrip('.')}). "
                "Check the cable, that the device is on, and that `ssh` can log in to it."
            )
        if status == _NOT_FOUND:
            raise HardwareError(f"{self.url} has no regrasp-edge. Run deploy/install.sh on it.")
        kind = InputError if status == InputError.exit_status else RegraspError
        raise kind(f"{self.url}: {reason}")


def parse_target(text: str) -> Device | Path:
    if "://" in text:
        return _device(text)
    # Windows takes a bare `E:` for the drive's current folder, and the device looks at its top.
    folder = Path(text + os.sep if re.fullmatch(r"[A-Za-z]:", text) else text)
    if not text or not folder.is_dir():
        raise InputError(f"'{text}' is not a folder. Give {TARGET_HELP}.")
    return folder


def _device(url: str) -> Device:
    with contextlib.suppress(ValueError):
        parts = urlsplit(url)
        names = [parts.hostname or "", *([parts.username] if parts.username else [])]
        extras = parts.password or parts.path.strip("/") or parts.query or parts.fragment
        if parts.scheme == "ssh" and not extras and all(map(_HOST_OR_USER.fullmatch, names)):
            port = ("-p", str(parts.port)) if parts.port else ()
            return Device(url, (*port, "@".join(reversed(names))))
    raise InputError("Cannot read that address. Write it as ssh://[USER@]HOST[:PORT].")


def _ssh() -> list[str]:
    """`REGRASP_SSH` can name another client, or add options such as `ssh -F clinic.conf`."""
    words = shlex.split(os.environ.get("REGRASP_SSH", ""), posix=os.name == "posix")
    return [word.strip('"') for word in words] or ["ssh"]
