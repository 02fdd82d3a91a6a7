"""MATLAB and NumPy arrays: trials in three dimensions, or a continuous signal in two."""

import itertools
import os
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from regrasp_edge.channels import list_names
from regrasp_edge.errors import InputError
from regrasp_trainer.recordings import units
from regrasp_trainer.recordings.codes import HIDDEN
from regrasp_trainer.recordings.contents import Contents, NoEegError, from_epochs
from regrasp_trainer.recordings.cue_table import read_cue_table
from regrasp_trainer.recordings.formats.array_files import Arrays, as_labels, describe, load_arrays
from regrasp_trainer.recordings.limits import check_cue_count, check_size
from regrasp_trainer.recordings.montage import pick_eeg, unnamed
from regrasp_trainer.recordings.options import ReadOptions
from regrasp_trainer.recordings.recording import Cue
from regrasp_trainer.recordings.timing import choose_rate
from regrasp_trainer.recordings.triggers import add_triggers, bare

_RATE = r"fs|srate|sfreq|fsample|sr|rate|samp(le|ling)?(rate|freq(uency)?)(hz)?|ratehz"
_NAMES = r"ch(an(nel)?)?s?(names?|labels?|list)?|clab|electrodes?|labels?|names"
_LABELS = r"y.*|.*labels?.*|class.*|targets?|markers?|trig(ger)?s?|stim.*|cues?|events?|trialinfo"
_POSITIONS = r"pos|trial|onsets?|latency|samples?"
_AXES = {"trial": "trials", "epoch": "trials", "ch": "channels", "elec": "channels"}
_AXES |= {"sample": "samples", "time": "samples"}
_FEWEST_SAMPLES = 32
_MOST_CHANNELS_GUESSED = 256


def read(path: Path, options: ReadOptions) -> Contents:
    arrays = load_arrays(path)
    name = _choose_signal(arrays, options)
    signal = arrays[name]
    others = _nearest_first(name, arrays)
    holds = f"It holds {list_names(describe(arrays))}."
    names = _channel_names(others, signal.shape)
    labels = _labels(name, others, signal, names, options, holds)
    n_trials = len(labels) if labels else _count_in_cue_files(options)
    signal = _in_order(signal, n_trials, len(names) if names else None, options, holds)
    check_size(signal.shape[-2], signal.size // signal.shape[-2])

    montage = pick_eeg(names or unnamed(signal.shape[-2]), options)
    signal = signal[..., montage.rows, :]
    unit = next((str(a) for a in _named(others, "units?").values() if a.dtype.kind == "U"), "")
    uv_per_value = units.parse_unit(unit)
    rate_hz = choose_rate(_scalar(others, _RATE), None, options, montage.notes)
    if rate_hz is None:
        size = units.typical_size(signal[0] if signal.ndim == 3 else signal, 250)
        problem = "" if uv_per_value or options.unit else units.unit_problem(size, 1.0)
        raise InputError(
            f"{holds} It states no sampling rate: give it with --rate. {problem}".strip()
        )

    format = "MATLAB array" if path.suffix.lower() == ".mat" else "NumPy array"
    if signal.ndim == 3:
        check_cue_count(len(signal))
        cue_s = _time_before_cue(others, signal.shape[-1], rate_hz)
        if cue_s is None and options.cue_offset_s is None:
            montage.notes.append(
                "Each trial's cue is taken to be at its first sample. If it comes later, give "
                "--cue-offset SECONDS."
            )
        labels = [label or HIDDEN for label in labels or [""] * len(signal)]
        contents = from_epochs(format, montage.names, signal, rate_hz, labels, cue_s or 0.0)
    else:
        contents = Contents(format, montage.names, np.array(signal, np.float64, order="C"), rate_hz)
    contents.uv_per_value = uv_per_value
    contents.other_channels, contents.notes = montage.others, montage.notes
    if signal.ndim == 2:
        _add_continuous_cues(contents, others, options, first=int(format.startswith("MATLAB")))
    elif options.cues_from:
        contents.events = {options.cues_from: contents.events["trials"]}
    return contents


def _choose_signal(arrays: Arrays, options: ReadOptions) -> str:
    fitting = {
        name: array
        for name, array in arrays.items()
        if array.ndim in (2, 3)
        and array.dtype.kind in "iuf"
        and max(array.shape) >= _FEWEST_SAMPLES
    }
    listed = list_names(describe(arrays)) or "nothing"
    if options.signal_from:
        names = [name for name in fitting if name.lower() == options.signal_from.lower()]
    else:
        largest = max((array.size for array in fitting.values()), default=0)
        names = [
            name
            for name, array in fitting.items()
            if array.size >= largest / 20 and _leaf(name) != "time" and not as_labels(array[:100])
        ]
        if not names:
            raise NoEegError(f"It holds no EEG: no array of trials or channels. It holds {listed}.")
    if len(names) != 1:
        raise InputError(f"Say which array is the EEG, with --signal-from NAME. It holds {listed}.")
    return names[0]


def _leaf(name: str) -> str:
    """A variable's own name, without the structures and numbered cells around it."""
    return bare(next((part for part in name.split(".")[::-1] if not part.isdecimal()), name))


def _nearest_first(signal: str, arrays: Arrays) -> Arrays:
    """The other arrays, less those of another run: beside x_train, leave out y_test."""

    def likeness(name: str) -> tuple[int, int]:
        ends = [text.lower()[::-1] for text in (signal, name)]
        shared = len(os.path.commonprefix(ends))  # noqa: RUF071
        parents = [text.split(".")[:-1] for text in (signal, name)]
        return len(os.path.commonprefix(parents)), shared if shared > 1 else 0  # noqa: RUF071

    names = sorted((name for name in arrays if name != signal), key=likeness, reverse=True)
    parts = {"train", "test", "val"}
    own = {part for part in parts if part in signal.lower()}
    rivals = parts - own if own else set()
    return {n: arrays[n] for n in names if not any(part in n.lower() for part in rivals)}


def _named(arrays: Arrays, pattern: str) -> Arrays:
    return {name: array for name, array in arrays.items() if re.fullmatch(pattern, _leaf(name))}


def _scalar(arrays: Arrays, pattern: str) -> float | None:
    numbers = (
        a for a in _named(arrays, pattern).values() if a.dtype.kind in "iuf" and not np.ptp(a)
    )
    return next((float(array.flat[0]) for array in numbers), None)


def _channel_names(arrays: Arrays, shape: tuple[int, ...]) -> list[str] | None:
    for array in _named(arrays, _NAMES).values():
        if array.dtype.kind == "U" and array.ndim == 1 and len(set(array)) == len(array) in shape:
            return [str(name) for name in array]
    return None


def _labels(
    name: str,
    arrays: Arrays,
    signal: NDArray[Any],
    channels: list[str] | None,
    options: ReadOptions,
    holds: str,
) -> list[str] | None:
    """A label for each trial, from the one array that could hold them."""
    if signal.ndim == 2:
        return None
    fitting = {
        other: labels
        for other, array in arrays.items()
        if array.size <= 100 * max(signal.shape)
        and (labels := as_labels(array))
        and len(labels) in signal.shape
        and labels != channels
    }
    if options.cues_from:
        names = [other for other in fitting if other.lower() == options.cues_from.lower()]
    else:
        repeating = [other for other, labels in fitting.items() if len(set(labels)) < len(labels)]
        names = [other for other in repeating if re.fullmatch(_LABELS, _leaf(other))] or repeating
        parent = name.rpartition(".")[0]
        names = [other for other in names if other.rpartition(".")[0] == parent] or names
        if not names:
            return None
    if len(names) != 1:
        raise InputError(f"Say which array labels the trials, with --cues-from NAME. {holds}")
    return fitting[names[0]]


def _count_in_cue_files(options: ReadOptions) -> int | None:
    return len(read_cue_table(Path(options.cue_files[0])).labels) if options.cue_files else None


def _in_order(
    signal: NDArray[Any],
    n_trials: int | None,
    n_channels: int | None,
    options: ReadOptions,
    holds: str,
) -> NDArray[Any]:
    """As (trials, channels, samples) or (channels, samples), if only one order is credible."""
    order = ("trials", "channels", "samples")[-signal.ndim :]
    if options.axes:
        axes = [next((v for k, v in _AXES.items() if a.startswith(k)), a) for a in options.axes]
        if sorted(axes) == ["samples", "trials"] and signal.ndim == 2:  # One channel.
            return signal.transpose([axes.index("trials"), axes.index("samples")])[:, None]
        if sorted(axes) != sorted(order):
            raise InputError(f"--axes must name {', '.join(order)}, in the array's order. {holds}")
        credible = [signal.transpose([axes.index(axis) for axis in order])]
    else:
        credible = [signal.transpose(p) for p in itertools.permutations(range(signal.ndim))]
        if not n_channels:  # Then only their lengths tell channels from samples.
            credible = [each for each in credible if each.shape[-1] > each.shape[-2]]
            clear = [
                each
                for each in credible
                if each.shape[-1] > _MOST_CHANNELS_GUESSED or each.shape[-2] < _FEWEST_SAMPLES
            ]
            credible = clear if len(clear) == len(credible) else credible * 2
    credible = [
        each
        for each in credible
        if n_channels in (None, each.shape[-2])
        and (each.ndim == 2 or n_trials in (None, len(each)))
    ]
    if len(credible) != 1:
        problem = "The order of the array's axes is not clear"
        if options.axes:
            problem = "--axes does not fit the number of labels or channel names"
        raise InputError(f"{problem}. Give it as in --axes {','.join(order)}. {holds}")
    return credible[0]


def _time_before_cue(arrays: Arrays, n_samples: int, rate_hz: float) -> float | None:
    """From a `tmin`, or from an axis of times in seconds or milliseconds."""
    if (start_s := _scalar(arrays, "tmin|xmin")) is not None:
        return max(-start_s, 0.0)
    for array in _named(arrays, "t|times?").values():
        if array.dtype.kind in "if" and array.ndim and array.shape[-1] == n_samples:
            first, second = array.ravel()[:2].tolist()
            if first < 0 and second > first:
                return float(round(-first / (second - first)) / rate_hz)
    return None


def _add_continuous_cues(
    contents: Contents, arrays: Arrays, options: ReadOptions, first: int
) -> None:
    """From a code for each sample, or from sample numbers (from `first`) with a label each."""
    chosen = {k: v for k, v in arrays.items() if k.lower() == (options.cues_from or "").lower()}
    for name, array in (chosen or _named(arrays, _LABELS)).items():
        if array.ndim == 1 and len(array) == contents.values.shape[1] and array.dtype.kind != "U":
            add_triggers(contents, name, array.astype(np.float64), options)
        elif (
            array.ndim == 2 and array.shape[1] == 3 and _leaf(name) == "events"
        ):  # As MNE has them.
            samples, codes = array[:, 0] - first, array[:, 2].tolist()
            onsets_s = contents.time_of(samples).tolist()
            contents.events[name] = [
                Cue(t, 0.0, f"{c:g}") for t, c in zip(onsets_s, codes, strict=True)
            ]
        elif array.ndim == 1 and (labels := as_labels(array)):
            siblings = _named(_nearest_first(name, arrays), _POSITIONS).values()
            if fitting := [a for a in siblings if a.shape == array.shape and as_labels(a)]:
                onsets_s = contents.time_of(fitting[0].astype(np.int64) - first).tolist()
                contents.events[name] = [
                    Cue(t, 0.0, label or HIDDEN) for t, label in zip(onsets_s, labels, strict=True)
                ]
        if contents.events and not chosen:
            return
