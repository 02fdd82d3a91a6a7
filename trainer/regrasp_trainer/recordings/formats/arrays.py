"""MATLAB and NumPy arrays: trials in three dimensions, or a continuous signal in two."""

from pathlib import Path

import numpy as np

from regrasp_edge.errors import InputError
from regrasp_trainer.recordings import units
from regrasp_trainer.recordings.codes import HIDDEN
from regrasp_trainer.recordings.contents import Contents, from_epochs
from regrasp_trainer.recordings.cue_table import read_cue_table
from regrasp_trainer.recordings.formats import array_roles as roles
from regrasp_trainer.recordings.formats.array_files import Arrays, as_labels, holds, load_arrays
from regrasp_trainer.recordings.limits import check_cue_count, check_size
from regrasp_trainer.recordings.montage import pick_eeg, unnamed
from regrasp_trainer.recordings.options import ReadOptions
from regrasp_trainer.recordings.recording import Cue
from regrasp_trainer.recordings.timing import choose_rate
from regrasp_trainer.recordings.triggers import add_triggers

_RATE = r"fs|srate|sfreq|fsample|sr|rate|samp(le|ling)?(rate|freq(uency)?)(hz)?|ratehz"
_POSITIONS = r"pos|trial|onsets?|latency|samples?"


def read(path: Path, options: ReadOptions) -> Contents:
    every = load_arrays(path)
    name = roles.choose_signal(every, options)
    arrays, shape = roles.of_its_run(name, every), every[name].shape
    names = roles.channel_names(arrays, shape)
    labels = roles.trial_labels(arrays, shape, options) if len(shape) == 3 else None
    n_trials = len(labels) if labels else _count_in_cue_files(options)
    signal = roles.in_order(arrays[name], n_trials, len(names) if names else None, options, arrays)
    check_size(signal.shape[-2], signal.size // signal.shape[-2])

    montage = pick_eeg(names or unnamed(signal.shape[-2]), options)
    if not names and not options.axes:
        axes = zip(signal.shape[::-1], ("samples", "channels", "trials"), strict=False)
        lengths = ", ".join(f"{length:,} {axis}" for length, axis in axes)
        montage.notes.append(f"{name} is read as {lengths}. If that is wrong, give --axes.")
    signal = signal[..., montage.rows, :]
    unit = next((str(a) for a in roles.named(arrays, "units?").values() if a.dtype.kind == "U"), "")
    uv_per_value = units.parse_unit(unit)
    rate_hz = choose_rate(_scalar(arrays, _RATE), None, options, montage.notes)
    if rate_hz is None:
        size = units.typical_size(signal[0] if signal.ndim == 3 else signal, 250)
        problem = "" if uv_per_value or options.unit else f" {units.unit_problem(size, 1.0)}"
        raise InputError(f"{holds(every)} It states no rate: give it with --rate.{problem}".strip())

    is_matlab = path.suffix.lower() == ".mat"
    format = "MATLAB array" if is_matlab else "NumPy array"
    if signal.ndim == 2:
        contents = Contents(format, montage.names, np.array(signal, np.float64, order="C"), rate_hz)
        _add_continuous_cues(contents, arrays, options, first=int(is_matlab))
    else:
        check_cue_count(len(signal))
        cue_s = _time_before_cue(arrays, signal.shape[-1], rate_hz)
        labels = [label or HIDDEN for label in labels or [""] * len(signal)]
        contents = from_epochs(format, montage.names, signal, rate_hz, labels, cue_s or 0.0)
        contents.events = {options.cues_from or "trials": contents.events["trials"]}
        if cue_s is None and options.cue_offset_s is None:
            contents.notes.append(
                "Each trial's cue is taken to be at its first sample. If it comes later, give "
                "--cue-offset SECONDS."
            )
    contents.uv_per_value, contents.other_channels = uv_per_value, montage.others
    contents.notes[:0] = montage.notes
    return contents


def _scalar(arrays: Arrays, pattern: str) -> float | None:
    for array in roles.named(arrays, pattern).values():
        if array.dtype.kind in "iuf" and not np.ptp(array):
            return float(array.flat[0])
    return None


def _count_in_cue_files(options: ReadOptions) -> int | None:
    return len(read_cue_table(Path(options.cue_files[0])).labels) if options.cue_files else None


def _time_before_cue(arrays: Arrays, n_samples: int, rate_hz: float) -> float | None:
    """From a `tmin`, or from an axis of times in seconds or milliseconds."""
    if (start_s := _scalar(arrays, "tmin|xmin")) is not None:
        return max(-start_s, 0.0)
    for array in roles.named(arrays, "t|times?").values():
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
    for name, array in (chosen or roles.named(arrays, roles.LABELS)).items():
        if array.shape == (contents.values.shape[1],) and array.dtype.kind != "U":
            add_triggers(contents, name, array.astype(np.float64), options)
            continue
        positions = [a for a in roles.named(arrays, _POSITIONS).values() if a.shape == array.shape]
        if array.shape[1:] == (3,) and roles.named({name: array}, "events"):  # As MNE has them.
            positions, array = [array[:, 0]], array[:, 2]
        if positions and array.ndim == 1 and (labels := as_labels(array)):
            onsets_s = contents.time_of(positions[0].astype(np.float64) - first).tolist()
            contents.events[name] = [
                Cue(at_s, 0.0, label or HIDDEN)
                for at_s, label in zip(onsets_s, labels, strict=True)
            ]
