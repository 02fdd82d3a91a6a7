"""What differs between the classes in the signal itself, whatever the model makes of it."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.stats import f as f_distribution

from regrasp_edge.arrays import Floats, Ints
from regrasp_edge.signal import HOP_S, HOP_SAMPLES, RATE_HZ
from regrasp_edge.signal.conditioner import DELAY_S, Conditioner
from regrasp_edge.signal.fixed_point import UV_PER_STEP
from regrasp_trainer.dataset import Dataset
from regrasp_trainer.model import evenly
from regrasp_trainer.trials import segment_at

FREQUENCIES_HZ = np.arange(RATE_HZ // 2 + 1)

_RHYTHMS_HZ = ((7, 10), (10, 13), (13, 19), (19, 26))
_EYE_HZ, _MUSCLE_HZ = (1, 3), (34, 44)
_MUSCLE_SHARE = 0.8  # Muscle reaches into the beta band, so it need not lead to be the cause.
_LEAST_POWER = 0.002  # Of the whole. Less is leakage into a band that was filtered out.
_SIGNIFICANCE = 0.001
_MAP_SAMPLES = RATE_HZ // 2
_MAP_TRIALS = 200
_BEFORE_CUE_S = 1.5


@dataclass(frozen=True)
class ErdMaps:
    """Power after the cue, as a change from before it. Negative is desynchronisation."""

    times_s: Floats
    change: dict[str, Floats]  # Class: (channels, `FREQUENCIES_HZ`, times), where 1 is +100 %.
    from_before_cue: bool  # Otherwise the recordings begin at the cue, and its first moment serves.


def suspicions(data: Dataset) -> list[str]:
    """Warnings, if eyes or muscles tell the classes apart as well as mu and beta rhythm do."""
    trials = np.flatnonzero(data.usable)
    windows = [data.windows(data.rows[trial][::4]) for trial in trials]
    power = np.array([_power(each).mean(axis=0) for each in windows])
    labels = data.labels[trials]

    def separation(band_hz: tuple[int, int]) -> float:
        band = power[..., band_hz[0] : band_hz[1] + 1].sum(axis=-1)
        present = np.mean(band / power.sum(axis=-1)) >= _LEAST_POWER
        return _separation(np.log(band), labels) if present else 0.0

    rhythm = max(map(separation, _RHYTHMS_HZ))
    gaze = _separation(np.array([each.mean(axis=(0, 2)) for each in windows]), labels)
    found = []
    if max(separation(_EYE_HZ), gaze) > rhythm:
        found.append(
            "The classes differ more in slow waves than in mu or beta rhythm, which looks like eye "
            "movement or blinking. Ask the person to keep their eyes on one spot, and record again."
        )
    if separation(_MUSCLE_HZ) > _MUSCLE_SHARE * rhythm:
        found.append(
            "The classes differ about as much above 30 Hz as in mu or beta rhythm, which looks "
            "like muscle activity. Ask the person to relax jaw, face and neck, and record again."
        )
    return found


def erd_maps(data: Dataset) -> ErdMaps:
    cued = np.flatnonzero(data.usable & [trial.cue_s is not None for trial in data.trials])
    from_before_cue = True
    stretches = _stretches(data, cued, start_s := min(-_BEFORE_CUE_S, data.span_s[0]))
    if len(stretches) < len(cued) / 2:
        from_before_cue = False
        stretches = _stretches(data, cued, start_s := min(0, data.span_s[0]))
        stretches = stretches or _stretches(data, cued, start_s := data.span_s[0])

    n_times = max((data.span_s[1] - start_s) * RATE_HZ - _MAP_SAMPLES - 2, 0) // HOP_SAMPLES + 1
    times_s = start_s - DELAY_S + _MAP_SAMPLES / RATE_HZ / 2 + HOP_S * np.arange(n_times)
    before = times_s <= (-0.25 if from_before_cue else times_s[0] + HOP_S)
    change = {}
    for label in np.unique(data.labels[list(stretches)]):
        own = evenly(np.array([t for t in stretches if data.labels[t] == label]), _MAP_TRIALS)
        rates_hz = [data.recordings[index].layout.rate_hz for index in data.recording[own]]
        pairs = zip(own, rates_hz, strict=True)
        logs = [np.log(_spectrogram(stretches[t], hz))[:, : len(times_s)] for t, hz in pairs]
        level = np.mean(logs, axis=0).swapaxes(1, 2)  # Of logarithms, so that no artefact rules.
        change[data.classes[label]] = np.expm1(level - level[..., before].mean(-1, keepdims=True))
    return ErdMaps(times_s, change, from_before_cue)


def _stretches(data: Dataset, trials: Ints, start_s: float) -> dict[int, Floats]:
    """The raw signal from `start_s` after the cue to the span's end, of the trials that have it."""
    found = {}
    for index in trials.tolist():
        recording, cue_s = data.recordings[data.recording[index]], data.trials[index].cue_s
        period_s = np.add(cue_s, (start_s, data.span_s[1]))
        if segment := segment_at(recording, *period_s):
            first, stop = np.rint((period_s - segment.start_s) * recording.layout.rate_hz)
            found[index] = segment.uv[:, max(int(first), 0) : int(stop)]
    return found


def _spectrogram(raw_uv: Floats, rate_hz: float) -> Floats:
    """(channels, times, frequencies)"""
    padded = np.pad(raw_uv, ((0, 0), (0, 4)), mode="edge")  # Rounding may have cost a sample.
    uv = Conditioner(rate_hz, len(raw_uv)).feed(padded) * UV_PER_STEP
    return _power(sliding_window_view(uv, _MAP_SAMPLES, axis=1)[:, ::HOP_SAMPLES])


def _power(uv: Floats) -> Floats:
    """At `FREQUENCIES_HZ`, over the last second of the last axis."""
    uv = uv[..., -RATE_HZ:]
    return np.asarray(np.abs(np.fft.rfft(uv * np.hanning(uv.shape[-1]), RATE_HZ)) ** 2 + 1e-9)


def _separation(values: Floats, labels: Ints) -> float:
    """The share of variance between classes, on the best channel. Zero if it could be luck."""
    centred = values - values.mean(axis=0)
    classes = [centred[labels == label] for label in np.unique(labels)]
    between = sum(len(rows) * rows.mean(axis=0) ** 2 for rows in classes)
    share = float(np.max(between / ((centred**2).sum(axis=0) + 1e-12)))
    freedom = len(classes) - 1, len(labels) - len(classes)
    ratio = share / max(1 - share, 1e-12) * freedom[1] / freedom[0]
    return share if f_distribution.sf(ratio, *freedom) < _SIGNIFICANCE else 0.0
