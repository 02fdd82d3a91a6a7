"""The therapy plan that a bundle carries."""

from regrasp_edge.schema import Settings


class Plan(Settings, frozen=True):
    cue_s: float = 6.0
