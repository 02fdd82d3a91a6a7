"""Running a study: read everyone, run the cells that are not done yet, and keep each outcome."""

import contextlib
import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import msgspec

from regrasp_edge.errors import InputError
from regrasp_edge.files import write_atomically
from regrasp_trainer.progress_bar import progress
from regrasp_trainer.recordings.classes import choose_classes
from regrasp_trainer.recordings.repeats import repeat_warnings
from regrasp_trainer.studies import workers
from regrasp_trainer.studies.cell import Cell, Outcome
from regrasp_trainer.studies.cohort import Cohort, band_power, read_cohort
from regrasp_trainer.studies.erds import erds_maps
from regrasp_trainer.studies.methods import list_methods
from regrasp_trainer.studies.people import File, list_people
from regrasp_trainer.studies.protocols import Scheme
from regrasp_trainer.studies.results import Person, Result, Results
from regrasp_trainer.studies.study import Study

log = logging.getLogger(__name__)

Files = dict[str, list[File]]


def run_study(
    study: Study, folder: Path, n_jobs: int | None = None, scheduler: str | None = None
) -> Results:
    """Score every method on every person. Finished cells are kept in `folder`, and reused."""
    methods, files, scheme = list_methods(study), list_people(study), _scheme(study)
    people = [
        _meet(name, files[name], study) for name in progress(files, "Reading", total=len(files))
    ]
    people = [person for person in people if person.recordings or person.unread]
    if not any(person.recordings for person in people):
        unread = [problem for person in people for problem in person.unread]
        unread = unread or ["None of the files is a recording of EEG. Check the folder."]
        raise InputError(unread[0] + (" No other file can be read either." * (len(unread) > 1)))
    people = _the_best(people, study.best_people)
    for warning in (warning for person in people for warning in person.warnings):
        log.warning(warning)

    groups = {
        person.digest: {person.name: files[person.name]} for person in people if person.recordings
    }
    digests = {person.name: person.digest for person in people}
    warnings: list[str] = []
    if scheme.protocol == "people":
        everyone = {person.name: files[person.name] for person in people}
        digest, warnings = _meet_everyone(everyone, people, study)
        groups, digests = {digest: everyone}, dict.fromkeys(digests, digest)
    cells = [
        Cell(person.name, method, study.classes, scheme, digests[person.name])
        for method in methods
        for person in people
    ]

    store = _Store(folder / "cells")
    problems = {person.name: " ".join(person.unread) for person in people if not person.recordings}
    outcomes = {
        cell.key: Outcome(problem=problems[cell.person])
        if cell.person in problems
        else store.load(cell.key)
        for cell in cells
    }
    pending = list({cell.key: cell for cell in cells if outcomes[cell.key] is None}.values())
    n_reused = sum(bool(outcome and outcome.folds) for outcome in outcomes.values())
    log.info(
        f"People: {', '.join(f'{p.name} ({len(p.recordings)})' for p in people)}. Protocol: "
        f"{scheme.describe()}. Cells: {len(pending)} to run, {n_reused} already done."
    )
    for key, outcome in _run(pending, groups, study, n_jobs, scheduler):
        store.save(key, outcome)
        outcomes[key] = outcome
    rows = [Result.of(cell, outcomes[cell.key] or Outcome(), study) for cell in cells]
    return Results(study, scheme, people, methods, rows, warnings, n_reused)


def _scheme(study: Study) -> Scheme:
    protocol = study.chosen_protocol
    if protocol == "test" and not study.test:
        raise InputError("The protocol 'test' takes test files. Name them with --test.")
    if protocol != "folds" and study.repeats > 1:
        raise InputError(f"Only folds can be repeated, not '{protocol}'. Set --repeats 1.")
    return Scheme(protocol, study.folds, study.repeats, study.seed, study.shuffle_labels)


def _read(files: Files, study: Study) -> Cohort:
    others_needed = study.erds or any(cross.channels for cross in study.cross)
    return read_cohort(files, () if others_needed else study.channels)


def _meet(name: str, files: list[File], study: Study) -> Person:
    """Read a person's files and let them go again: a large study does not fit in memory."""
    cohort = _read({name: files}, study)
    person = Person(name, cohort.digest, unread=cohort.unread)
    if not (recordings := cohort.recordings):
        return person
    person = replace(
        person,
        recordings=tuple(recording.name for recording in recordings),
        band_power=band_power(recordings),
        notes=tuple(f"{r.name}: {note}" for r in recordings for note in r.notes),
        cautions=tuple(repeat_warnings(recordings, None)),
    )
    if study.erds is None:
        return person
    try:
        classes = choose_classes(recordings, study.classes)
        return replace(person, erds=erds_maps(recordings, classes, study.erds, study.seed))
    except InputError as error:
        return replace(person, cautions=(*person.cautions, f"{name} has no ERDS map. {error}"))


def _meet_everyone(files: Files, people: Sequence[Person], study: Study) -> tuple[str, list[str]]:
    """The digest of all the recordings, and warnings of trials that two people share."""
    cohort = _read(files, study)
    known = {caution for person in people for caution in person.cautions}
    warnings = [each for each in repeat_warnings(cohort.recordings, None) if each not in known]
    for warning in warnings:
        log.warning(warning)
    return cohort.digest, warnings


def _the_best(people: list[Person], count: int | None) -> list[Person]:
    """Those of most band power, which needs no label. People who could not be read stay listed."""
    ranking = sorted((p for p in people if p.recordings), key=lambda p: -p.band_power)
    kept = {person.name for person in ranking[:count]}
    return [person for person in people if person.name in kept or not person.recordings]


def _run(
    cells: list[Cell],
    groups: dict[str, Files],
    study: Study,
    n_jobs: int | None,
    scheduler: str | None,
) -> Iterator[tuple[str, Outcome]]:
    def batches() -> Iterator[workers.Batch[Cohort, tuple[str, Outcome]]]:
        for digest, files in groups.items():
            if jobs := [cell.run for cell in cells if cell.cohort_digest == digest]:
                if (cohort := _read(files, study)).digest != digest:
                    raise InputError(
                        f"A file of {', '.join(files)} changed while the study ran. Run it again."
                    )
                yield cohort, jobs

    if not cells:
        return
    if scheduler:
        finished = workers.run_on_cluster(batches(), scheduler)
    else:
        finished = workers.run_here(batches(), min(n_jobs or workers.n_cores(), len(cells)))
    with contextlib.closing(finished):
        yield from progress(finished, "Cells", len(cells))


class _Store:
    """A file for each finished cell. One that failed is tried again in the next run."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot write to {folder.parent}: {error.strerror}. Change --out."
            ) from None

    def load(self, key: str) -> Outcome | None:
        try:
            return msgspec.json.decode((self._folder / f"{key}.json").read_bytes(), type=Outcome)
        except (OSError, ValueError, msgspec.DecodeError):
            return None

    def save(self, key: str, outcome: Outcome) -> None:
        if outcome.problem is None:
            write_atomically(self._folder / f"{key}.json", msgspec.json.encode(outcome))
