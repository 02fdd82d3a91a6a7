"""The device's visit to its card and its sticks: pair, install, and hand back the records.

A visit is slow and switches bundles, so the service makes one only between sessions.
"""

import contextlib
import logging
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from pathlib import Path

from regrasp_edge.bundle import slots, stick
from regrasp_edge.bundle.admission import check_belongs
from regrasp_edge.bundle.archive import read_packed, unpack
from regrasp_edge.bundle.handback import copy_records
from regrasp_edge.bundle.install import install_packed
from regrasp_edge.bundle.pairing import check_signer, trust_if_new, trusted_keys
from regrasp_edge.errors import InputError, RegraspError
from regrasp_edge.files import write_atomically
from regrasp_edge.service.config import Config
from regrasp_edge.service.state import StateDir

log = logging.getLogger(__name__)

Tell = Callable[[Path, str], None]  # Leave a sentence for whoever reads that folder.


@dataclass(frozen=True)
class Offer:
    """A bundle from a paired trainer that this device has not tried."""

    path: Path
    serial: int
    person: str | None


def fingerprint(config: Config) -> Hashable:
    """A value that changes when a trainer's file appears or goes. It reads no file."""
    marks = []
    for folder in _folders(config):
        for path in stick.offered_files(folder):
            with contextlib.suppress(OSError):
                status = path.stat()
                marks.append((str(path), status.st_size, status.st_mtime_ns))
    return tuple(marks)


def pick_up(state: StateDir, config: Config) -> bool:
    """Install the newest untried bundle on offer. Say whether another bundle is now active."""
    before = slots.active_id(state)
    # Whoever can write to the card already owns the device. A stick proves no such thing.
    for key in (key for card in _card(config) for key in stick.offered_keys(card)):
        trust_if_new(state, key)
    results: defaultdict[Path, list[str]] = defaultdict(list)
    _install_newest(state, config, lambda folder, sentence: results[folder].append(sentence))
    for folder, sentences in results.items():
        log.info("%s: %s", folder, " ".join(sentences))
        if folder not in _card(config):
            _leave_note(folder / stick.RESULT, sentences)
    return slots.active_id(state) != before


def hand_back(state: StateDir, config: Config) -> None:
    """Copy the records to each stick that a paired trainer has signed. This can take minutes."""
    for folder in _sticks(config):
        if not set(stick.pass_signers(folder)) & set(trusted_keys(state)):
            continue
        try:
            n_files = copy_records(state, folder / stick.RECORDS)
            sentence = "The records are copied." if n_files else "There are no records yet."
        except (RegraspError, OSError) as error:
            reason = getattr(error, "strerror", None) or str(error).rstrip(".")
            sentence = f"The records are not all copied: {reason}. They are still on the device."
        log.info("%s: %s", folder, sentence)
        _leave_note(folder / stick.RECORDS_RESULT, [sentence])


def _install_newest(state: StateDir, config: Config, tell: Tell) -> None:
    offers = sorted(_offers(state, config, tell), key=lambda offer: offer.serial, reverse=True)
    if len({offer.person.casefold() for offer in offers if offer.person}) > 1:
        for folder in {offer.path.parent for offer in offers}:
            tell(
                folder,
                "There are bundles for several people, and this device has nobody yet. "
                "Leave only its own person's bundle.",
            )
        return
    for offer in offers:
        if offer.serial <= slots.read_slots(state).newest_serial:
            break
        try:
            bundle = install_packed(read_packed(offer.path), offer.path.name, state, config)
        except (RegraspError, OSError) as error:
            tell(offer.path.parent, _refuse(state, error))
        else:
            tell(offer.path.parent, f"Installed {offer.path.name} as bundle {bundle.id}.")


def _offers(state: StateDir, config: Config, tell: Tell) -> Iterator[Offer]:
    now = slots.read_slots(state)
    for path in (path for folder in _folders(config) for path in stick.bundles_on(folder)):
        try:
            bundle = unpack(read_packed(path), path.name)
            # Before its serial counts for anything, or a stranger's could block every later one.
            check_signer(bundle, state, path.name)
        except InputError as error:
            tell(path.parent, _refuse(state, error))
            continue
        try:
            check_belongs(bundle, now.person, path.name)
        except InputError as error:  # No fault: one stick may go round several homes.
            tell(path.parent, str(error))
            continue
        if bundle.manifest.serial > now.newest_serial:
            yield Offer(path, bundle.manifest.serial, bundle.manifest.prescription.person)
        elif bundle.id == now.active:
            tell(path.parent, f"{path.name} is installed as bundle {bundle.id}.")
        else:
            tell(
                path.parent,
                f"{path.name} was not installed: this device has already tried it or a newer "
                f"one. To use it, run `regrasp prescribe` on it and flash it again. {now.note}",
            )


def _refuse(state: StateDir, error: Exception) -> str:
    """Keep the reason for `doctor` too, since nothing can be written to the card."""
    with contextlib.suppress(OSError), slots.slots_lock(state):
        slots.update(state, note=str(error))
    return str(error)


def _leave_note(path: Path, sentences: list[str]) -> None:
    text = "".join(f"{sentence.strip()}\r\n" for sentence in sentences)
    with contextlib.suppress(OSError):  # Write-protected, full, or gone.
        write_atomically(path, text.encode(errors="replace"))


def _folders(config: Config) -> list[Path]:
    return _card(config) + _sticks(config)


def _card(config: Config) -> list[Path]:
    return [Path(config.delivery.card)] if config.delivery.card else []


def _sticks(config: Config) -> list[Path]:
    folders = []
    for root in map(Path, config.delivery.sticks):
        with contextlib.suppress(OSError):
            folders += [root, *sorted(root.iterdir())]
    return folders
