"""Covariances between delayed copies of the channels, in tangent space.

With delays, one matrix holds each channel's spectrum and every pair's cross-spectrum. The tangent
space is to such matrices what the logarithm is to band power (Barachant et al. 2012).
"""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from regrasp_edge.arrays import Floats
from regrasp_edge.signal.fixed_point import UV_PER_STEP
from regrasp_edge.signal.wpd import BAND_WIDTH_HZ, wpd_for

GROUP_CHANNELS = 4  # More channels are taken in groups, so that cost grows linearly with them.
_SHRINKAGE = 0.003  # Of the mean variance. A flat or copied channel then does no harm.


class LaggedCovariance:
    def __init__(
        self, channels: Sequence[str], lags: int, lag_samples: int, band_hz: tuple[int, int]
    ) -> None:
        self._starts = [lag * lag_samples for lag in reversed(range(lags))]
        self._bands = slice(*(edge // BAND_WIDTH_HZ for edge in band_hz))
        parts = np.array_split(np.arange(len(channels)), math.ceil(len(channels) / GROUP_CHANNELS))
        self._groups = [slice(part[0] * lags, (part[-1] + 1) * lags) for part in parts]
        self._triangles = [np.triu_indices(len(part) * lags) for part in parts]
        self._weights = np.concatenate([np.where(i == j, 1, 2**0.5) for i, j in self._triangles])
        self.size = len(channels) * lags

        rows = list(itertools.product(channels, range(0, lags * lag_samples, lag_samples)))
        self.names = [
            f"{a}-{b} {band_hz[0]}-{band_hz[1]} Hz covariance at lags {lag_a} and {lag_b}"
            for group in self._groups
            for (a, lag_a), (b, lag_b) in itertools.combinations_with_replacement(rows[group], 2)
        ]

    def whitening(self, q8: Floats) -> Floats:
        """The block-diagonal matrix that takes these windows' mean covariance to the identity."""
        whitening = np.zeros((self.size, self.size))
        for group, covariances in zip(self._groups, self._covariances(q8), strict=True):
            whitening[group, group] = _of_eigenvalues(lambda v: v**-0.5, covariances.mean(axis=0))
        return whitening

    def __call__(self, q8: Floats, whitening: Floats) -> Floats:
        """From (windows, channels, samples) to (windows, features)."""
        vectors = []
        parts = zip(self._groups, self._triangles, self._covariances(q8), strict=True)
        for group, (i, j), covariances in parts:
            whitened = whitening[group, group] @ covariances @ whitening[group, group]
            vectors.append(_of_eigenvalues(np.log, whitened)[:, i, j])
        return np.asarray(np.concatenate(vectors, axis=1) * self._weights)

    def _covariances(self, q8: Floats) -> list[Floats]:
        wpd = wpd_for(q8.shape[2])
        bands = wpd.bands(wpd.coefficients(q8.reshape(-1, q8.shape[2])))
        uv = bands[self._bands].sum(axis=0) * UV_PER_STEP
        n = q8.shape[2] - self._starts[0]
        delayed = np.concatenate([uv[:, start : start + n] for start in self._starts], axis=1)
        delayed = delayed.reshape(len(q8), self.size, n)
        return [_shrunk_covariance(delayed[:, group]) for group in self._groups]


def _shrunk_covariance(signals: Floats) -> Floats:
    covariances: Floats = signals @ signals.mT / signals.shape[2]
    variances = covariances.reshape(len(signals), -1)[:, :: signals.shape[1] + 1]  # A view.
    variances += (
        _SHRINKAGE * (variances.sum(axis=1, keepdims=True) / signals.shape[1]) + UV_PER_STEP**2
    )
    return covariances


def _of_eigenvalues(function: Callable[[Floats], Floats], matrices: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray((vectors * function(values)[..., None, :]) @ vectors.mT)
