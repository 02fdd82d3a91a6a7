"""The decoder's part of a bundle's manifest."""

from typing import Annotated

from msgspec import Meta

from regrasp_edge.schema import Settings

BandEdge = Annotated[int, Meta(ge=0, le=32, multiple_of=4)]


class WpdSettings(Settings, frozen=True, tag_field="use", tag="wpd"):
    log: bool


class CovarianceSettings(Settings, frozen=True, tag_field="use", tag="lagged-covariance"):
    lags: Annotated[int, Meta(ge=1, le=16)]
    lag_samples: Annotated[int, Meta(ge=1, le=8)]
    band_hz: tuple[BandEdge, BandEdge]

    def __post_init__(self) -> None:
        if self.band_hz[0] >= self.band_hz[1]:
            raise ValueError("'band_hz' must run from low to high. Correct it.")
        if (self.lags - 1) * self.lag_samples > 30:
            raise ValueError("the lags reach over 30 samples. Use fewer or closer ones.")


FeatureSettings = WpdSettings | CovarianceSettings


class DriftSettings(Settings, frozen=True):
    time_constant_s: Annotated[float, Meta(ge=1, le=36_000)] = 300.0
    prior_s: Annotated[float, Meta(ge=0, le=36_000)] = 15.0  # The calibration counts as this much.


Smoothing = Annotated[float, Meta(ge=0.1, le=10)]
Baseline = Annotated[float, Meta(ge=1, le=3600)]


class IntentSettings(Settings, frozen=True):
    threshold: Annotated[float, Meta(gt=0, le=1)]
    smoothing_s: Smoothing
    fitted: bool
    baseline_s: Baseline = 2.0
    false_per_minute: float | None = None  # Of rest: the rate that the threshold was fitted to.
