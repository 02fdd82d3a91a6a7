"""The features of Celecia 2017, §3.2.1: 134 for two channels, more for more."""

import functools
import itertools
from collections.abc import Callable, Collection, Sequence

import numpy as np

from regrasp_edge.arrays import Floats
from regrasp_edge.signal.fixed_point import UV_PER_STEP
from regrasp_edge.signal.wpd import BANDS_HZ, wpd_for

PHASE_LOCKING = "phase locking"
ENERGY_RATIO = "energy ratio"
_TINY = UV_PER_STEP**2  # The smallest square that Q8 holds. It keeps silence finite.


class _Packets:
    """What the features of a batch of windows share. Each is worked out on first use.

    Signals are (bands, windows, channels, samples) in µV, and measures (bands, windows, ...).
    """

    def __init__(self, q8: Floats) -> None:
        self._shape = (len(BANDS_HZ), *q8.shape[:2], -1)
        self._n = q8.shape[2]
        self._wpd = wpd_for(self._n)
        self._coefficients = self._wpd.coefficients(q8.reshape(-1, self._n))

    def _in_uv(self, q8: Floats) -> Floats:
        return q8.reshape(self._shape) * UV_PER_STEP

    @functools.cached_property
    def _bands(self) -> Floats:
        return self._in_uv(self._wpd.bands(self._coefficients))

    @functools.cached_property
    def _energy(self) -> Floats:
        return np.asarray(np.vecdot(self._bands, self._bands) / self._n)

    @functools.cached_property
    def _variance(self) -> Floats:
        mean = self._bands.sum(axis=-1) / self._n
        return np.asarray(np.maximum(self._energy - mean**2, 0) * (self._n / (self._n - 1)))

    def mean_absolute_value(self) -> Floats:
        return np.asarray(np.abs(self._bands).sum(axis=-1) / self._n)

    def amplitude_change(self) -> Floats:
        steps = self._bands[..., 1:] - self._bands[..., :-1]
        return np.asarray(np.abs(steps).sum(axis=-1) / self._n)

    def standard_deviation(self) -> Floats:
        return np.sqrt(self._variance)

    def variance(self) -> Floats:
        return self._variance

    def energy(self) -> Floats:
        return self._energy

    def entropy(self) -> Floats:
        squares = self._in_uv(self._coefficients) ** 2
        return np.asarray(-np.vecdot(squares, np.log(np.maximum(squares, _TINY))))

    def root_mean_square(self) -> Floats:
        return np.sqrt(self._energy)

    def energy_ratio(self) -> Floats:
        return self._energy[1:] / np.maximum(self._energy[:-1], _TINY)

    def phase_locking(self) -> Floats:
        real, imaginary = self._bands, self._in_uv(self._wpd.quadrature(self._coefficients))
        phasors = (real + 1j * imaginary) * (1 / np.sqrt(np.maximum(real**2 + imaginary**2, _TINY)))
        later = range(1, real.shape[2])
        sums = [np.vecdot(phasors[:, :, c - 1 : c], phasors[:, :, c:]) for c in later]
        return np.asarray(np.abs(np.concatenate(sums, axis=-1)) / self._n)


_MEASURES: dict[str, Callable[[_Packets], Floats]] = {
    "mean absolute value": _Packets.mean_absolute_value,
    "amplitude change": _Packets.amplitude_change,
    "standard deviation": _Packets.standard_deviation,
    "variance": _Packets.variance,
    "energy": _Packets.energy,
    "entropy": _Packets.entropy,
    "root mean square": _Packets.root_mean_square,
    PHASE_LOCKING: _Packets.phase_locking,
    ENERGY_RATIO: _Packets.energy_ratio,
}


class WpdFeatures:
    """Computes `names` from windows. With `wanted`, a measure that nobody needs is skipped.

    With `log`, every measure but phase locking is on a logarithmic scale, where the spread of
    band power is close to normal and a change of gain is a shift.
    """

    def __init__(
        self, channels: Sequence[str], log: bool = False, wanted: Collection[str] | None = None
    ) -> None:
        self._log = log
        self._measures: list[str] = []
        self.names: list[str] = []
        for measure in _MEASURES:
            names = _names(measure, channels, log)
            if any(wanted is None or name in wanted for name in names):
                self._measures.append(measure)
                self.names += names

    def __call__(self, q8: Floats) -> Floats:
        """From (windows, channels, samples) to (windows, features)."""
        packets = _Packets(q8)
        values = [self._scale(m, _MEASURES[m](packets)).transpose(1, 2, 0) for m in self._measures]
        return np.concatenate([value.reshape(len(q8), -1) for value in values], axis=1)

    def _scale(self, measure: str, values: Floats) -> Floats:
        if not self._log or measure == PHASE_LOCKING:
            return values
        if measure == "entropy":  # It takes either sign, and this is a logarithm far from zero.
            return np.arcsinh(values)
        return np.log(np.maximum(values, _TINY))


def _names(measure: str, channels: Sequence[str], log: bool) -> list[str]:
    bands = [f"{low}-{high} Hz" for low, high in BANDS_HZ]
    if measure == PHASE_LOCKING:
        pairs = itertools.combinations(channels, 2)
        return [f"{a}-{b} {band} {measure}" for a, b in pairs for band in bands]
    if measure == ENERGY_RATIO:
        bands = [f"{upper} over {lower}" for lower, upper in itertools.pairwise(bands)]
    label = f"log {measure}" if log else measure
    return [f"{channel} {band} {label}" for channel in channels for band in bands]
