"""From paths to recordings."""

import contextlib
import logging
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from msgspec import structs

from regrasp_edge.errors import InputError, RegraspError
from regrasp_trainer.recordings import finding
from regrasp_trainer.recordings.assembly import Assembled, assemble
from regrasp_trainer.recordings.contents import NoEegError
from regrasp_trainer.recordings.formats import family_of, read_contents
from regrasp_trainer.recordings.options import LabelRule, ReadOptions
from regrasp_trainer.recordings.recording import Recording
from regrasp_trainer.recordings.repeats import repeat_warnings

log = logging.getLogger(__name__)


def read_recordings(
    paths: Sequence[Path | str],
    options: ReadOptions | None = None,
    channels: Sequence[str] | None = None,
    preferred: Sequence[str] = (),
) -> list[Recording]:
    """Read files, and the recordings in folders. Notes and warnings go to the log.

    With `channels`, only those are kept, in that order, and a fault in another costs no samples.
    Without, the same goes for `preferred` in each file that has them all.
    """
    options = options or ReadOptions()
    recordings = []
    for each in read_each(paths, structs.replace(options, preferred=tuple(preferred)), channels):
        recordings.append(each.recording)
        for note in each.recording.notes:
            log.warning("%s: %s", each.recording.name, note)
    for warning in repeat_warnings(recordings, options.earlier):
        log.warning("%s", warning)
    return spelt_alike(recordings)


def read_each(
    paths: Sequence[Path | str], options: ReadOptions, channels: Sequence[str] | None = None
) -> Iterator[Assembled]:
    """Yield each recording with what it was made from."""
    found = finding.find_recordings(paths, options.cue_files)
    cue_files = finding.share_out(options.cue_files, len(found))
    used: set[LabelRule] = set()
    n_read = 0
    for (path, named), its_cues in zip(found, cue_files, strict=True):
        own = structs.replace(options, cue_files=its_cues, channels=tuple(channels or ()))
        try:
            assembled = _read(path, own)
        except NoEegError as error:
            if named:
                raise
            log.warning("Passed over %s", error)
            continue
        used |= assembled.rules_used
        n_read += 1
        yield assembled
    if not n_read:
        raise InputError(f"There is no recording of EEG in {', '.join(map(str, paths))}.")
    for rule in options.labels:
        if rule not in used:
            files = f"@{','.join(rule.files)}" if rule.files else ""
            log.warning("Warning: --label %s=%s%s matches no cue.", rule.old, rule.new, files)


def _read(path: Path, options: ReadOptions) -> Assembled:
    with _blaming(path):
        family = family_of(path)
        options = options.for_family(family)
        return assemble(path, family, read_contents(path, family, options), options)


@contextlib.contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Name the file in every error. Libraries fail on a damaged file in any number of ways."""
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            yield
    except RegraspError as error:
        raise type(error)(f"{path}: {error}") from None
    except ImportError:  # The installation's fault, not the file's.
        raise
    except MemoryError:
        raise InputError(
            f"{path}: It does not fit in memory, or its header is damaged. "
            "Choose fewer channels with --channels."
        ) from None
    except Exception as error:
        if isinstance(error, OSError) and error.strerror and error.filename:
            message = f"Cannot read {error.filename}: {error.strerror}. Check the path."
        else:
            reason = " ".join(str(error).split())[:200] or type(error).__name__
            message = (
                f"{path}: It is damaged, or not the format that its name says ({reason}). "
                "Copy or export it again."
            )
        raise InputError(message) from error


def spelt_alike(recordings: list[Recording]) -> list[Recording]:
    """Give labels that differ only in case the first spelling. Single letters stay distinct."""
    first: dict[str, str] = {}

    def spelt(label: str) -> str:
        return first.setdefault(label.casefold(), label) if len(label) > 1 else label

    return [
        replace(each, cues=tuple(replace(cue, label=spelt(cue.label)) for cue in each.cues))
        for each in recordings
    ]
