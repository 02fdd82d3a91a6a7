"""From windows to the inputs of a bundle's model."""

import functools
from collections.abc import Callable

import numpy as np

from regrasp_edge.arrays import Floats
from regrasp_edge.bundle import plain_arrays
from regrasp_edge.bundle.archive import Bundle
from regrasp_edge.decoder.settings import WpdSettings
from regrasp_edge.signal.covariance import LaggedCovariance
from regrasp_edge.signal.wpd_features import WpdFeatures


def whitening_file(part: int) -> str:
    return f"arrays/whitening-{part}.npy"


class FeatureBank:
    """Computes the manifest's `inputs`, and skips each measure that none of them needs."""

    def __init__(self, bundle: Bundle) -> None:
        manifest = bundle.manifest
        wanted = set(manifest.inputs)
        self._parts: list[Callable[[Floats], Floats]] = []
        names: list[str] = []
        for index in range(len(manifest.features)):
            compute, part_names = _part(bundle, index, wanted)
            if not wanted.isdisjoint(part_names):
                self._parts.append(compute)
                names += part_names
        column = {name: index for index, name in enumerate(names)}
        if not wanted or not wanted <= column.keys():
            raise plain_arrays.damaged("list of features")
        self._columns = np.array([column[name] for name in manifest.inputs])

    def __call__(self, q8: Floats) -> Floats:
        """From (windows, channels, samples) to (windows, inputs)."""
        return np.concatenate([part(q8) for part in self._parts], axis=1)[:, self._columns]


def _part(
    bundle: Bundle, index: int, wanted: set[str]
) -> tuple[Callable[[Floats], Floats], list[str]]:
    settings, channels = bundle.manifest.features[index], bundle.manifest.channels
    if isinstance(settings, WpdSettings):
        features = WpdFeatures(channels, settings.log, wanted)
        return features, features.names
    lagged = LaggedCovariance(channels, settings.lags, settings.lag_samples, settings.band_hz)
    whitening = plain_arrays.decode(bundle.files, whitening_file(index), lagged.size, lagged.size)
    return functools.partial(lagged, whitening=whitening), lagged.names
