"""The device's own features, as parts that a recipe can name."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin

from regrasp_edge.arrays import Floats
from regrasp_edge.decoder.settings import CovarianceSettings, FeatureSettings, WpdSettings
from regrasp_edge.errors import InputError
from regrasp_edge.schema import convert
from regrasp_edge.signal import RATE_HZ
from regrasp_edge.signal.covariance import LaggedCovariance
from regrasp_edge.signal.fixed_point import SAMPLE_BITS, quantise
from regrasp_edge.signal.wpd_features import WpdFeatures
from regrasp_trainer.parts import register

_WHITENING_WINDOWS = 2000  # More would not move their mean.


@dataclass(eq=False, repr=False)
class DeviceFeatures(TransformerMixin, BaseEstimator):
    """Windows (n, channels, samples) in µV to (n, features), by the code that the device runs."""

    channels: Sequence[str]
    rate_hz: float

    def settings(self) -> FeatureSettings:
        """This part as a bundle's manifest describes it."""
        raise NotImplementedError

    def check_settings(self) -> None:
        self.settings()
        if self.rate_hz != RATE_HZ:
            raise InputError(
                f"Wavelet-packet and covariance features need the device's {RATE_HZ} Hz. "
                'Set signal = "device" under [windows].'
            )


@dataclass(eq=False, repr=False)
class WaveletPackets(DeviceFeatures):
    log: bool = False

    stateless = True

    def settings(self) -> WpdSettings:
        return convert({"log": self.log}, WpdSettings, "The feature 'wpd'")

    def fit(self, windows: Floats, y: object = None) -> Self:
        self.features_ = WpdFeatures(self.channels, self.log)
        return self

    def transform(self, windows: Floats) -> Floats:
        return self.features_(quantise(windows, SAMPLE_BITS))

    def get_feature_names_out(self, input_features: object = None) -> NDArray[np.str_]:
        return np.array(self.features_.names)


@dataclass(eq=False, repr=False)
class TangentCovariance(DeviceFeatures):
    lags: int = 8
    lag_samples: int = 2
    band_hz: Sequence[int] = (8, 32)

    def settings(self) -> CovarianceSettings:
        table = {"lags": self.lags, "lag_samples": self.lag_samples, "band_hz": self.band_hz}
        return convert(table, CovarianceSettings, "The feature 'lagged-covariance'")

    def fit(self, windows: Floats, y: object = None) -> Self:
        band_hz = self.settings().band_hz
        self.features_ = LaggedCovariance(self.channels, self.lags, self.lag_samples, band_hz)
        some = windows[:: -(-len(windows) // _WHITENING_WINDOWS)]
        self.whitening_ = self.features_.whitening(quantise(some, SAMPLE_BITS))
        return self

    def transform(self, windows: Floats) -> Floats:
        return self.features_(quantise(windows, SAMPLE_BITS), self.whitening_)

    def get_feature_names_out(self, input_features: object = None) -> NDArray[np.str_]:
        return np.array(self.features_.names)


register(
    "feature", "wpd", "Celecia's wavelet-packet features: 134 for two channels", WaveletPackets
)
register("feature", "wpd-log", "the same, on a logarithmic scale", WaveletPackets, log=True)
register(
    "feature",
    "lagged-covariance",
    "covariances between delayed channels, in tangent space",
    TangentCovariance,
)
