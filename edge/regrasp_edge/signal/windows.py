"""From a stream of samples to conditioned windows, each with its quality."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from regrasp_edge.arrays import Floats, Ints
from regrasp_edge.signal import HOP_SAMPLES, RATE_HZ
from regrasp_edge.signal.conditioner import Conditioner
from regrasp_edge.signal.fixed_point import UV_PER_STEP
from regrasp_edge.signal.quality import Flaw, assess
from regrasp_edge.stream import Layout

_BLOCK_SAMPLES = 2048


@dataclass(frozen=True)
class Windows:
    q8: Floats  # (windows, channels, samples)
    end_s: Floats  # When each was complete, from the start of the segment.
    flaws: Ints  # (windows, channels) of `Flaw` bits.


class Windower:
    """Cuts one segment into windows. Memory grows with the chunk, so feed long ones `in_blocks`."""

    def __init__(self, layout: Layout, window_samples: int, hop_samples: int = HOP_SAMPLES) -> None:
        n_channels = len(layout.channels)
        self._layout = layout
        self._conditioner = Conditioner(layout.rate_hz, n_channels)
        self._window_samples = window_samples
        self._raw_window_samples = self._conditioner.inputs_for(window_samples)
        self._hop_samples = hop_samples
        self._next_end = window_samples
        self._waiting: list[Floats] = []
        self._raw = self._clean = np.empty((n_channels, 0))
        self._n_raw = self._n_clean = 0
        self._nothing = Windows(
            np.empty((0, n_channels, window_samples)), np.empty(0), np.empty((0, n_channels), int)
        )

    def feed(self, uv: Floats) -> Windows:
        """Take (channels, samples) in µV, and return the windows that they complete."""
        self._waiting.append(np.array(uv, dtype=np.float64))
        self._n_raw += uv.shape[1]
        if self._n_raw < self._conditioner.inputs_for(self._next_end):
            return self._nothing  # Filtering once a window costs less than once a packet.

        new_raw = np.concatenate(self._waiting, axis=1)
        new_clean = self._conditioner.feed(new_raw)
        self._waiting.clear()
        self._n_clean += new_clean.shape[1]
        self._raw = np.concatenate([self._raw[:, -self._raw_window_samples :], new_raw], axis=1)
        self._clean = np.concatenate([self._clean[:, -self._window_samples :], new_clean], axis=1)

        ends = range(self._next_end, self._n_clean + 1, self._hop_samples)
        self._next_end = ends[-1] + self._hop_samples
        q8 = _cut(self._clean, [self._n_clean - end for end in ends], self._window_samples)
        raw_ages = [self._n_raw - self._conditioner.inputs_for(end) for end in ends]
        raw = _cut(self._raw, raw_ages, self._raw_window_samples)
        return Windows(q8, np.array(ends) / RATE_HZ, self._flaws(raw, q8))

    def _flaws(self, raw_uv: Floats, q8: Floats) -> Ints:
        finite = np.isfinite(raw_uv)
        if finite.all():
            layout = self._layout
            return assess(raw_uv, q8 * UV_PER_STEP, layout.rate_hz, layout.full_scale_uv)
        flaws = self._flaws(np.where(finite, raw_uv, 0), q8)
        return np.where(finite.all(axis=-1), flaws, Flaw.RAILED.value)


def in_blocks(uv: Floats) -> Iterator[Floats]:
    for start in range(0, uv.shape[1], _BLOCK_SAMPLES):
        yield uv[:, start : start + _BLOCK_SAMPLES]


def _cut(signal: Floats, ages: list[int], length: int) -> Floats:
    """The windows that end `ages` samples before the end of `signal`."""
    n = signal.shape[1]
    return np.array([signal[:, n - age - length : n - age] for age in ages])
