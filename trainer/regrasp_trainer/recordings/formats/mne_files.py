"""FIF, BrainVision and EEGLAB, continuous or in epochs, through MNE."""

import html
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from regrasp_edge.channels import channel_key, list_names
from regrasp_edge.errors import InputError
from regrasp_trainer.recordings.contents import Contents, NoEegError, from_epochs
from regrasp_trainer.recordings.formats.array_files import check_matlab_sizes
from regrasp_trainer.recordings.limits import check_cue_count, check_size
from regrasp_trainer.recordings.montage import Montage, pick_eeg
from regrasp_trainer.recordings.options import ReadOptions
from regrasp_trainer.recordings.recording import Cue
from regrasp_trainer.recordings.timing import stated_rate
from regrasp_trainer.recordings.triggers import add_triggers, cue_rows

_UV_PER_VOLT = 1e6
_ESCAPE = re.compile(r"&#\d{3,7};")


def read(path: Path, options: ReadOptions) -> Contents:
    reader = {".vhdr": _read_brainvision, ".set": _read_eeglab}.get(path.suffix.lower(), _read_fif)
    try:
        with mne.use_log_level("error"):
            return reader(path, options)
    except FileNotFoundError as error:
        raise InputError(
            f"A file that its header names is missing ({error.filename or error}). "
            "Put it in the same folder, under that name."
        ) from None


def from_raw(
    format: str, raw: Any, options: ReadOptions, uv_per_value: Sequence[float] | None = None
) -> Contents:
    """`uv_per_value` is for each channel, where MNE's values may not be volts. NaN if unknown."""
    types = raw.get_channel_types()
    triggers = cue_rows(raw.ch_names, options)
    if not options.cues_from:
        triggers += [
            row for row, kind in enumerate(types) if kind == "stim" and row not in triggers
        ]
    montage = _pick(raw.info, types, triggers, options)
    check_size(len(montage.rows), int(raw.n_times))
    check_cue_count(len(raw.annotations))
    rate_hz = stated_rate(raw.info["sfreq"], options, montage.notes)
    contents = Contents(format, montage.names, raw.get_data(montage.rows), rate_hz, _UV_PER_VOLT)
    contents.other_channels, contents.notes = montage.others, montage.notes
    if uv_per_value is not None:
        scales = np.array(uv_per_value)[montage.rows]
        contents.values *= np.nan_to_num(scales, nan=1.0)[:, None]
        contents.uv_per_value = None if np.isnan(scales).all() else 1.0
    if start := raw.info["meas_date"]:
        clock_s = start.hour * 3600 + start.minute * 60 + start.second + start.microsecond / 1e6
        contents.time_of_day_s = clock_s + raw.first_time
    annotations = raw.annotations
    durations_s = np.where(annotations.duration > 1.5 / rate_hz, annotations.duration, 0.0)
    onsets_s, labels = annotations.onset - raw.first_time, map(str, annotations.description)
    contents.events["annotations"] = list(map(Cue, onsets_s.tolist(), durations_s.tolist(), labels))
    for row in triggers:
        codes = raw.get_data([row])[0]
        scaled = types[row] != "stim" and 0 < np.nanmax(np.abs(codes)) < 0.1  # As if µV, to volts.
        add_triggers(contents, raw.ch_names[row], np.round(codes * (1e6 if scaled else 1)), options)
    return contents


def _pick(info: Any, types: list[str], triggers: list[int], options: ReadOptions) -> Montage:
    """A channel marked bad is left out unless it is asked for."""
    asked = {channel_key(name) for name in options.channels}
    bad = [name for name in info["bads"] if channel_key(name) not in asked]
    not_eeg = {row for row, kind in enumerate(types) if kind != "eeg" or info.ch_names[row] in bad}
    montage = pick_eeg(info.ch_names, options, {*not_eeg, *triggers})
    if bad and not asked:
        montage.notes.append(f"Left out {list_names(bad)}: marked as bad in the file.")
    return montage


def _from_epochs(format: str, epochs: Any, options: ReadOptions) -> Contents:
    montage = _pick(epochs.info, epochs.get_channel_types(), [], options)
    check_size(len(montage.rows), len(epochs.events) * len(epochs.times))
    rate_hz = stated_rate(epochs.info["sfreq"], options, montage.notes)
    values = epochs.get_data(picks=montage.rows)
    names = {code: name for name, code in epochs.event_id.items()}
    labels = [names.get(code, str(code)) for code in epochs.events[:, 2].tolist()]
    contents = from_epochs(format, montage.names, values, rate_hz, labels, -float(epochs.tmin))
    if epochs.tmin > 0:  # Cut after the cue, so the cue itself would lie in the epoch before.
        contents.events["trials"] = [
            Cue(cue.onset_s + float(epochs.tmin), 0.0, cue.label)
            for cue in contents.events["trials"]
        ]
        montage.notes.append(
            f"Its epochs start {epochs.tmin:g} s after the cue. Times count from their start."
        )
    contents.uv_per_value = _UV_PER_VOLT
    contents.other_channels, contents.notes = montage.others, montage.notes
    return contents


def _read_fif(path: Path, options: ReadOptions) -> Contents:
    try:
        raw = mne.io.read_raw_fif(path)
    except ValueError as not_raw:
        try:
            epochs = mne.read_epochs(path, preload=False, proj=False)
        except ValueError:
            if "No raw data" in str(not_raw):
                raise NoEegError("It holds no EEG: neither a raw recording nor epochs.") from None
            raise not_raw from None
        return _unescaped(_from_epochs("FIF epochs", epochs, options))
    return _unescaped(from_raw("FIF", raw, options))


def _unescaped(contents: Contents) -> Contents:
    """MNE writes a letter beyond Latin-1 into a FIF as `&#21491;`, and reads it back like that."""
    for cues in contents.events.values():
        cues[:] = [
            replace(cue, label=_ESCAPE.sub(lambda found: html.unescape(found[0]), cue.label))
            for cue in cues
        ]
    return contents


def _read_brainvision(path: Path, options: ReadOptions) -> Contents:
    contents = from_raw("BrainVision", mne.io.read_raw_brainvision(path), options)
    contents.events["annotations"] = [
        Cue(cue.onset_s, cue.duration_s, _marker_label(cue.label))
        for cue in contents.events["annotations"]
    ]
    return contents


def _marker_label(description: str) -> str:
    """MNE joins a marker's type and text, as in Stimulus/S 1. The text is mostly enough."""
    kind, _, text = description.partition("/")
    needs_kind = not text or (text.strip().isdecimal() and kind not in ("Stimulus", "Comment"))
    return f"{kind} {text}".strip() if needs_kind else text


def _read_eeglab(path: Path, options: ReadOptions) -> Contents:
    check_matlab_sizes(path)
    try:
        raw = mne.io.read_raw_eeglab(path)
    except TypeError as error:
        if "trials" not in str(error):
            raise
        return _from_epochs("EEGLAB epochs", mne.read_epochs_eeglab(path), options)
    return from_raw("EEGLAB", raw, options)
