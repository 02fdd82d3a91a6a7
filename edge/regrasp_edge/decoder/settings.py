"""The decoder's part of a bundle's manifest."""

from typing import Annotated

from msgspec import Meta

from regrasp_edge.schema import Settings


class FeatureSettings(Settings, frozen=True):
    use: str


class DriftSettings(Settings, frozen=True):
    time_constant_s: Annotated[float, Meta(ge=1, le=36_000)]


class IntentSettings(Settings, frozen=True):
    threshold: Annotated[float, Meta(gt=0, le=1)]
    smoothing_s: Annotated[float, Meta(ge=0, le=10)]
    fitted: bool
