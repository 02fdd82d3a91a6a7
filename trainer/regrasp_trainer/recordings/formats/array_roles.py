"""Which of a file's arrays holds the EEG, its labels and its channel names, and in what order."""

import itertools
import re
from typing import Any

from numpy.typing import NDArray

from regrasp_edge.errors import InputError
from regrasp_trainer.recordings.contents import NoEegError
from regrasp_trainer.recordings.formats.array_files import Arrays, as_labels, holds
from regrasp_trainer.recordings.options import ReadOptions
from regrasp_trainer.recordings.triggers import bare

LABELS = r"y.*|.*labels?.*|class.*|targets?|markers?|trig(ger)?s?|stim.*|cues?|events?|trialinfo"
_NAMES = r"ch(an(nel)?)?s?(names?|labels?|list)?|clab|electrodes?|labels?|names"
_AXES = {"trial": "trials", "epoch": "trials", "ch": "channels", "elec": "channels"}
_AXES |= {"sample": "samples", "time": "samples"}
_FEWEST_SAMPLES = 32
_MOST_CHANNELS_GUESSED = 160  # An axis that is longer holds samples, unless --axes says not.


def choose_signal(arrays: Arrays, options: ReadOptions) -> str:
    fitting = {
        name: array
        for name, array in arrays.items()
        if array.ndim in (2, 3) and array.dtype.kind != "U" and max(array.shape) >= _FEWEST_SAMPLES
    }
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
            raise NoEegError(f"It holds no EEG: no array of trials or channels. {holds(arrays)}")
    if len(names) != 1:
        raise InputError(f"Say which array is the EEG, with --signal-from NAME. {holds(arrays)}")
    return names[0]


def of_its_run(signal: str, arrays: Arrays) -> Arrays:
    """Beside x_train, leave out y_test. Beside data.2.X, leave out data.1.y."""

    def tags(name: str) -> set[str]:
        return set(re.findall(r"train|test|val(?!ue)|\d+", name.lower()))

    own = tags(signal)
    return {name: array for name, array in arrays.items() if not own or tags(name) <= own}


def named(arrays: Arrays, pattern: str) -> Arrays:
    return {name: array for name, array in arrays.items() if re.fullmatch(pattern, _leaf(name))}


def channel_names(arrays: Arrays, shape: tuple[int, ...]) -> list[str] | None:
    for array in named(arrays, _NAMES).values():
        is_a_list = array.dtype.kind == "U" and array.ndim == 1 and len(array) in shape
        if is_a_list and len(set(array)) == len(array):
            return [str(name) for name in array]
    return None


def trial_labels(arrays: Arrays, shape: tuple[int, ...], options: ReadOptions) -> list[str] | None:
    """A label for each trial, from the one array that could hold them."""
    fitting = {
        name: labels
        for name, array in arrays.items()
        if array.size <= 100 * max(shape) and (labels := as_labels(array)) and len(labels) in shape
    }
    if options.cues_from:
        names = [name for name in fitting if name.lower() == options.cues_from.lower()]
    else:
        repeating = [name for name, labels in fitting.items() if len(set(labels)) < len(labels)]
        names = [name for name in repeating if re.fullmatch(LABELS, _leaf(name))] or repeating
        if not names:
            return None
    if len(names) != 1:
        raise InputError(
            f"Say which array labels the trials, with --cues-from NAME. {holds(arrays)}"
        )
    return fitting[names[0]]


def in_order(
    signal: NDArray[Any],
    n_trials: int | None,
    n_channels: int | None,
    options: ReadOptions,
    arrays: Arrays,
) -> NDArray[Any]:
    """As (trials, channels, samples) or (channels, samples), if only one order is credible."""
    order = ("trials", "channels", "samples")[-signal.ndim :]
    if options.axes:
        axes = [next((v for k, v in _AXES.items() if a.startswith(k)), a) for a in options.axes]
        if sorted(axes) == ["samples", "trials"] and signal.ndim == 2:  # One channel.
            return signal.transpose([axes.index("trials"), axes.index("samples")])[:, None]
        if sorted(axes) != sorted(order):
            raise InputError(
                f"--axes must name {', '.join(order)}, in the array's order. {holds(arrays)}"
            )
        credible = [signal.transpose([axes.index(axis) for axis in order])]
    else:
        credible = [signal.transpose(axes) for axes in itertools.permutations(range(signal.ndim))]
    credible = [
        each
        for each in credible
        if n_channels in (None, each.shape[-2])
        and (each.ndim == 2 or n_trials in (None, len(each)))
        and (options.axes or _could_be_eeg(*each.shape[-2:]))
    ]
    if len(credible) != 1:
        problem = "The order of the array's axes is not clear"
        if options.axes:
            problem = "--axes does not fit the number of labels or channel names"
        raise InputError(f"{problem}. Give it as in --axes {','.join(order)}. {holds(arrays)}")
    return credible[0]


def _could_be_eeg(n_channels: int, n_samples: int) -> bool:
    return n_channels <= _MOST_CHANNELS_GUESSED and n_samples >= _FEWEST_SAMPLES


def _leaf(name: str) -> str:
    """A variable's own name, without the structures and numbered cells around it."""
    return bare(next((part for part in name.split(".")[::-1] if not part.isdecimal()), name))
