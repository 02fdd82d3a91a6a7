"""Scoring the movements of a free-running loop against cues that it could not see."""

import bisect
import statistics
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from regrasp_trainer.recordings.recording import Recording
from regrasp_trainer.trials import Period, cue_end_s, rest_periods, segment_end_s, within

Movement = tuple[float, str]  # When it started, and the class that started it.


@dataclass(frozen=True)
class Activations:
    cues: int  # Of the moving classes.
    hits: int
    rest_minutes: float
    false_activations: int
    other_cue_activations: int
    median_delay_s: float | None


def score(
    movements: Sequence[Movement], recording: Recording, moving: Collection[str], span_s: Period
) -> Activations:
    """Score movements that are in order of time.

    A hit is a class's first movement during its cue. A false activation starts in rest. A second
    movement for one cue, or one within a second of a cue's end, is neither.
    """
    times_s = [time_s for time_s, _ in movements]
    delays_s: list[float] = []
    in_other_cue = 0
    for cue in recording.cues:
        first, last = (bisect.bisect(times_s, s) for s in (cue.onset_s, cue_end_s(cue, span_s)))
        own_s = [time_s for time_s, label in movements[first:last] if label == cue.label]
        delays_s += [time_s - cue.onset_s for time_s in own_s[:1]]
        in_other_cue += last - first - len(own_s)
    rests = rest_periods(recording, span_s)
    return Activations(
        cues=sum(cue.label in moving for cue in recording.cues),
        hits=len(delays_s),
        rest_minutes=_recorded_s(recording, rests) / 60,
        false_activations=int(within(np.array(times_s), rests).sum()),
        other_cue_activations=in_other_cue,
        median_delay_s=statistics.median(delays_s) if delays_s else None,
    )


def _recorded_s(recording: Recording, periods: Sequence[Period]) -> float:
    """How much of `periods` the recording has signal for."""
    edges_s = np.array([(s.start_s, segment_end_s(recording, s)) for s in recording.segments])
    recorded_by_edge_s = np.append(0, np.diff(edges_s).cumsum().repeat(2)[:-1])
    recorded_s = np.interp(np.reshape(periods, (-1, 2)), edges_s.ravel(), recorded_by_edge_s)
    return float(np.diff(recorded_s).sum())
