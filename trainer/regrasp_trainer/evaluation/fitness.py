"""Whether a model is fit for use. Beating chance is not enough: 58 % can do that."""

import math
import statistics
from dataclasses import dataclass

from regrasp_edge.bundle.manifest import Score
from regrasp_trainer.dataset import Dataset
from regrasp_trainer.evaluation.threshold import OperatingPoint
from regrasp_trainer.trials import cue_end_s

MIN_MARGIN = 0.30

ADVICE = (
    "Check each electrode with 'regrasp-edge check', and that the cues match the signal with "
    "'regrasp inspect --plot'. Ask the person to imagine the feel of the movement, not its look. "
    "Then record more trials, or train on several days together."
)


@dataclass(frozen=True)
class Fitness:
    usable: bool
    margin: float
    reason: str  # A sentence that gives the figures.


def judge(data: Dataset, score: Score, point: OperatingPoint | None) -> Fitness:
    """With a fitted threshold, the margin is of hits over activations in rest.

    Otherwise it is the share of the way from chance to a perfect score.
    """
    if point:
        in_rest = 1 - math.exp(-point.false_per_minute * _cue_length_s(data) / 60)
        margin = point.hit_share - in_rest
        figures = (
            f"The hand would move in {point.hit_share:.0%} of imagery trials and in {in_rest:.0%} "
            f"of rests as long, a margin of {100 * margin:.0f} points"
        )
    else:
        margin = (score.accuracy - score.chance) / (1 - score.chance)
        figures = f"On a scale from chance (0) to perfect (100), it scores {100 * margin:.0f}"
    reason = f"{figures}; {100 * MIN_MARGIN:.0f} or more counts as fit."
    if not score.above_chance:
        reason = f"Its accuracy of {score.accuracy:.0%} could be luck (p = {score.p_value:.2g})."
    return Fitness(score.above_chance and margin >= MIN_MARGIN, margin, reason)


def _cue_length_s(data: Dataset) -> float:
    cues = (cue for each in data.recordings for cue in each.cues if cue.label in data.classes)
    return statistics.median(cue_end_s(cue, data.span_s) - cue.onset_s for cue in cues)
