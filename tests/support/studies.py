"""Small recordings and a quick recipe, for tests of studies."""

import csv

import mne
import numpy as np

RATE_HZ = 128.0
QUICK = """
[windows]
signal = "recorded"
length_s = 1.0
hop_s = 0.5
span_s = [0.0, 2.0]

[[features]]
use = "welch"
band_hz = [8, 20]
log = true

[[members]]
use = "lda"
"""


def write_day(path, seed, n_trials=24, channels=("C3", "C4"), rhythm_uv=8.0):
    """Epochs of noise, with a 10 Hz rhythm on the first channel for left and the last for right."""
    random = np.random.default_rng(seed)
    labels = random.permutation(np.arange(n_trials) % 2)
    t_s = np.arange(2 * RATE_HZ) / RATE_HZ
    uv = random.normal(0, 10, (n_trials, len(channels), len(t_s)))
    rhythms = np.sin(2 * np.pi * (10 * t_s + random.uniform(size=(n_trials, 1))))
    uv[np.arange(n_trials), -labels] += rhythm_uv * rhythms
    events = np.column_stack([np.arange(n_trials) * len(t_s), 0 * labels, labels + 1])
    info = mne.create_info(list(channels), RATE_HZ, "eeg")
    epochs = mne.EpochsArray(uv * 1e-6, info, events, 0, {"left": 1, "right": 2}, verbose="error")
    epochs.save(path, overwrite=True, verbose="error")
    return path


def write_people(folder, names=("ann", "bob", "cyd"), **day):
    """Two days for each person, and the recipe `quick.toml`."""
    (folder / "quick.toml").write_text(QUICK)
    return [
        write_day(folder / f"{name}-day{n}-epo.fif", 10 * person + n, **day)
        for person, name in enumerate(names)
        for n in (1, 2)
    ]


def read_table(folder):
    with (folder / "results.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def without_times(table):
    return [row | {"seconds": ""} for row in table]
