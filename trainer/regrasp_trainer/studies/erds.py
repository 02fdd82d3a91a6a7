"""Maps of how power changes after the cue, by time and frequency (Vega 2016, 2.2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regrasp_edge.arrays import Bools, Floats
from regrasp_edge.errors import InputError
from regrasp_trainer import windowing
from regrasp_trainer.recordings.recording import Recording
from regrasp_trainer.spectra import TINY_POWER
from regrasp_trainer.studies.study import ErdsSettings
from regrasp_trainer.trials import Trial

N_CYCLES = 7.0
ALPHA = 0.05
N_RESAMPLES = 1000
MIN_TRIALS = 5
_TIMES_HZ = 16
_WAVELET_DEVIATIONS = 5  # How far MNE's wavelets reach to either side.
_EDGE_DEVIATIONS = 3


@dataclass(frozen=True)
class ErdsMap:
    times_s: Floats
    frequencies_hz: Floats
    percent: Floats  # (channels, frequencies, times); a fall (ERD) is negative.
    significant: Bools


def erds_map(
    trials_uv: Floats, rate_hz: float, baseline_s: tuple[float, float], seed: int
) -> ErdsMap:
    """From trials (trials, channels, samples) that begin with the baseline.

    A change is significant if its bootstrap interval over the trials leaves out zero. Each point
    is tested alone, so one in twenty passes by chance.
    """
    from mne.time_frequency import tfr_array_morlet

    frequencies_hz = np.arange(2.0, min(41.0, rate_hz / 2))
    deviations_s = N_CYCLES / (2 * np.pi * frequencies_hz)
    # Mirrored ends keep the power there; zeros would lower the baseline and feign a rise.
    margin = round(_WAVELET_DEVIATIONS * deviations_s[0] * rate_hz) + 1
    centred = trials_uv - trials_uv.mean(axis=2, keepdims=True)
    padded = np.pad(centred, ((0, 0), (0, 0), (margin, margin)), mode="reflect")
    kept = slice(margin, margin + trials_uv.shape[2], max(round(rate_hz / _TIMES_HZ), 1))
    power = tfr_array_morlet(
        padded, rate_hz, frequencies_hz, N_CYCLES, decim=kept, output="power", verbose="error"
    )
    times_s = baseline_s[0] + np.arange(power.shape[-1]) * kept.step / rate_hz
    # Even a mirror has a kink, which shows in every band. So the ends are left blank, and so are
    # frequencies whose wavelets are too long for the baseline to get clear of it.
    reach_s, baseline_length_s = _EDGE_DEVIATIONS * deviations_s[:, None], np.ptp(baseline_s)
    edge_s = np.minimum(reach_s, baseline_length_s / 2)
    inside = (times_s >= times_s[0] + edge_s) & (times_s <= times_s[-1] - edge_s)
    baseline = power.mean(axis=-1, keepdims=True, where=inside & (times_s < baseline_s[1]))
    inside &= reach_s < baseline_length_s

    percent = 100 * (power.mean(axis=0) + TINY_POWER) / (baseline.mean(axis=0) + TINY_POWER) - 100
    significant = [_differs_from_zero(each, seed) for each in (power - baseline).swapaxes(0, 1)]
    return ErdsMap(times_s, frequencies_hz, percent, inside & np.array(significant))


def _differs_from_zero(changes: Floats, seed: int) -> Bools:
    """Where the percentile interval of the mean of (trials, ...) lies on one side of zero."""
    n_trials = len(changes)
    draws = np.random.default_rng(seed).multinomial(
        n_trials, [1 / n_trials] * n_trials, N_RESAMPLES
    )
    sums = np.tensordot(draws, changes, 1)  # A resample is a weighting, so all are one product.
    return np.asarray(np.maximum((sums > 0).mean(axis=0), (sums < 0).mean(axis=0)) > 1 - ALPHA / 2)


def erds_maps(
    recordings: Sequence[Recording], classes: Sequence[str], settings: ErdsSettings, seed: int
) -> dict[str, ErdsMap]:
    """A map for each cued class of one person's recordings."""
    rate_hz = recordings[0].layout.rate_hz
    start_s, end_s = settings.baseline_s[0], settings.end_s
    recordings = [
        windowing.resampled(windowing.with_channels(recording, settings.channels), rate_hz)
        for recording in recordings
    ]
    maps = {}
    for label in classes:
        trials_uv = np.concatenate([_cut(each, label, start_s, end_s) for each in recordings])
        if len(trials_uv) >= MIN_TRIALS:
            maps[label] = erds_map(trials_uv, rate_hz, settings.baseline_s, seed)
    if not maps:
        raise InputError(
            f"No class has {MIN_TRIALS} trials that run from {start_s:g} to {end_s:g} s. "
            "Change baseline_s or end_s under [erds]."
        )
    return maps


def _cut(recording: Recording, label: str, start_s: float, end_s: float) -> Floats:
    onsets_s = [cue.onset_s for cue in recording.cues if cue.label == label]
    trials = [Trial(label, onset_s, onset_s + start_s, onset_s + end_s) for onset_s in onsets_s]
    n_samples = round((end_s - start_s) * recording.layout.rate_hz)
    return windowing.cut_as_recorded(recording, trials, n_samples, end_s - start_s).uv.astype(float)
