"""Streaming a recording through the device's own core, and scoring what the hand did."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from regrasp_edge.bundle import selftest
from regrasp_edge.bundle.archive import Bundle
from regrasp_edge.channels import find_channels
from regrasp_edge.errors import InputError
from regrasp_edge.service.events import Event
from regrasp_edge.service.playback import Playback, Trial
from regrasp_edge.signal import HOP_S
from regrasp_trainer.evaluation.activations import Activations, Movement, score
from regrasp_trainer.progress_bar import progress
from regrasp_trainer.recordings.recording import Recording, Segment
from regrasp_trainer.trials import Period, cue_end_s, moved_periods, rest_periods, within
from regrasp_trainer.windowing import check_rate_of

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Replay:
    activations: Activations
    movements: list[Movement]
    events: list[Event]  # As `regrasp-edge run --events` prints them.


def replay(bundle: Bundle, recording: Recording, cued: bool = False) -> Replay:
    """Free-running, the loop cannot see the cues. With `cued` it is told of each, as in therapy,
    and each rest between them is a rest trial."""
    manifest = bundle.manifest
    _check(bundle, recording)
    trials = _trials(recording, manifest.span_s) if cued else None
    playback = Playback(bundle, recording.layout, trials)
    labels = {pose: label for label, pose in playback.poses.items()}
    moved = moved_periods(recording, manifest.window_s)

    events: list[Event] = []
    movements: list[Movement] = []
    n_hops = sum(_count_hops(s, recording.layout.rate_hz) for s in recording.segments)
    for found in progress(_play(playback, recording, moved), "Replaying", n_hops):
        events += found
        started = [str(event["to"]) for event in found if event["event"] == "move"]
        movements += [(playback.now_s, labels[pose]) for pose in started if pose in labels]
    activations = score(movements, recording, playback.poses, manifest.span_s)
    if not activations.rest_minutes:
        log.warning(
            f"{recording.name} has no rest between cues, so no movement can count as a false "
            f"activation. Movements in all: {len(movements)}."
        )
    return Replay(activations, movements, events)


def _check(bundle: Bundle, recording: Recording) -> None:
    if recording.epoched:
        raise InputError(
            f"{recording.name} holds separate trials, and replay needs a continuous recording. "
            "Score it with `regrasp evaluate`."
        )
    check_rate_of(recording)
    find_channels(bundle.manifest.channels, recording.layout.channels, recording.name)
    selftest.check(bundle)


def _trials(recording: Recording, span_s: Period) -> list[Trial]:
    cues = [(cue.onset_s, cue_end_s(cue, span_s), cue.label) for cue in recording.cues]
    return sorted(cues + [(*period, "") for period in rest_periods(recording, span_s)])


def _play(
    playback: Playback, recording: Recording, moved: Sequence[Period]
) -> Iterator[list[Event]]:
    """One step for each decision, as a headset that is never late would bring them."""
    rate_hz = recording.layout.rate_hz
    for segment in recording.segments:
        events = playback.skip_to(segment.start_s).events
        hops = np.arange(_count_hops(segment, rate_hz) + 1)
        edges = np.ceil(hops * HOP_S * rate_hz).astype(int)
        is_moved = within(segment.start_s + hops[1:] * HOP_S, moved)
        for start, stop, being_moved in zip(edges[:-1], edges[1:], is_moved, strict=True):
            yield events + playback.play(segment.uv[:, start:stop], bool(being_moved)).events
            events = []


def _count_hops(segment: Segment, rate_hz: float) -> int:
    return math.ceil(int(segment.uv.shape[1]) / rate_hz / HOP_S)
