"""Reading people's files, so that a bad file costs only itself."""

import contextlib
import hashlib
import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from regrasp_edge.errors import RegraspError
from regrasp_trainer.recordings.contents import NoEegError
from regrasp_trainer.recordings.reading import read_each, spelt_alike
from regrasp_trainer.recordings.recording import Recording
from regrasp_trainer.spectra import band_mean, welch
from regrasp_trainer.studies.people import File

MU_AND_BETA_HZ = (8.0, 30.0)


@dataclass(frozen=True)
class Run:
    """One file, read."""

    person: str
    held_out: bool
    recording: Recording


@dataclass(frozen=True)
class Cohort:
    """The recordings that some cells share: one person's, or everyone's."""

    runs: tuple[Run, ...]
    digest: str  # Of all that a result can depend on.
    unread: tuple[str, ...]  # Why each of the other files could not be read.

    @property
    def recordings(self) -> list[Recording]:
        return [run.recording for run in self.runs]


def read_cohort(people: Mapping[str, Sequence[File]], channels: Sequence[str] = ()) -> Cohort:
    runs, unread = [], []
    for person, files in people.items():
        for file in files:
            try:
                with _unlogged():
                    found = list(read_each([file.path], file.options, channels))
                runs += [Run(person, file.held_out, each.recording) for each in found]
            except RegraspError as error:
                if file.named or not isinstance(error, NoEegError):
                    unread.append(str(error))
    recordings = spelt_alike([run.recording for run in runs])
    runs = [replace(run, recording=each) for run, each in zip(runs, recordings, strict=True)]
    return Cohort(tuple(runs), _digest(runs), tuple(unread))


def band_power(recordings: Sequence[Recording]) -> float:
    """The mean density from 8 to 30 Hz in µV²/Hz, by which Mansour 2021 ranks people."""
    segments = [(s.uv, r.layout.rate_hz) for r in recordings for s in r.segments]
    powers = [band_mean(*welch(uv, rate_hz), MU_AND_BETA_HZ).mean() for uv, rate_hz in segments]
    return float(np.average(powers, weights=[uv.shape[1] / rate_hz for uv, rate_hz in segments]))


def _digest(runs: Sequence[Run]) -> str:
    """Of what was read rather than of the files, so that side files and options count too."""
    digest = hashlib.sha256()
    for run in runs:
        digest.update(
            repr((run.person, run.held_out, replace(run.recording, segments=()))).encode()
        )
        for segment in run.recording.segments:
            digest.update(repr((segment.start_s, segment.uv.shape)).encode())
            digest.update(np.ascontiguousarray(segment.uv).data)
    return digest.hexdigest()


@contextlib.contextmanager
def _unlogged() -> Iterator[None]:
    """Given one file at a time, the reader would warn of every label that is in another."""
    logger = logging.getLogger("regrasp_trainer.recordings")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
