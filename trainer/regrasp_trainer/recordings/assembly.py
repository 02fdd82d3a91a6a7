"""From a file's contents to a `Recording`: the steps that every format shares."""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from msgspec import structs

from regrasp_edge.channels import list_names
from regrasp_edge.errors import InputError
from regrasp_edge.files import read_text
from regrasp_edge.journal import bdf
from regrasp_edge.stream import Layout
from regrasp_trainer.recordings import cues as cue_steps
from regrasp_trainer.recordings import limits, units
from regrasp_trainer.recordings.contents import Contents, NoEegError
from regrasp_trainer.recordings.cue_files import events_from_files
from regrasp_trainer.recordings.finding import events_beside
from regrasp_trainer.recordings.options import LabelRule, ReadOptions
from regrasp_trainer.recordings.recording import Cue, Recording, Segment
from regrasp_trainer.recordings.segments import Span, crop, cut_segments, describe

_JOINS = ("boundary", "bad boundary", "edge boundary", "new segment")
_EMPTY_CHANNEL_SHARE = 0.5


@dataclass(frozen=True)
class Assembled:
    path: Path
    recording: Recording
    contents: Contents  # In µV, with nothing dropped.
    rules_used: set[LabelRule]


@dataclass(frozen=True)
class _Spans:
    moved_s: list[Span] = field(default_factory=list)
    bad_s: list[Span] = field(default_factory=list)
    padding_s: list[Span] = field(default_factory=list)  # Fills a gap, or the last record.


def assemble(path: Path, family: str, contents: Contents, options: ReadOptions) -> Assembled:
    """`contents` is changed in place, since a copy of its samples may not fit in memory."""
    if contents.values.shape[1] < 2:
        raise NoEegError("It holds no EEG: it has no samples. Check that it was saved in full.")
    limits.check_duration(contents.duration_s)
    _drop_empty_channels(contents, options)
    _to_microvolts(contents, options)
    spans = _take_spans(contents)

    events = _events(path, contents, options)
    cues, markers, rules_used = cue_steps.name_cues(events, options.labels, path)
    if options.cue_offset_s:
        cues = [replace(cue, onset_s=cue.onset_s + options.cue_offset_s) for cue in cues]

    segments, losses = cut_segments(contents, spans.bad_s, spans.padding_s)
    if options.trials:
        cues, span_s = cue_steps.pick_trials(cues, options.trials)
        if contents.epoched:
            span_s = _whole_epochs(contents, cues)
        markers = [marker for marker in markers if span_s[0] <= marker.onset_s < span_s[1]]
        segments = crop(segments, span_s, contents.rate_hz) or segments
    losses = replace(losses, trials_cut=_count_cut(cues, segments, contents.rate_hz))
    notes = [*contents.notes, *describe(losses, contents.rate_hz), *options.notes_on_remembered()]
    if losses.trials_cut:
        notes.append(f"Trials cut short by the file's end or a loss: {losses.trials_cut}.")
    recording = Recording(
        name=path.name,
        format=contents.format,
        layout=Layout(
            contents.rate_hz, tuple(contents.channels), contents.full_scale, contents.headset
        ),
        segments=tuple(segments),
        cues=tuple(cues),
        epoched=contents.epoched,
        moved_s=tuple(sorted(spans.moved_s)),
        notes=tuple(notes),
        markers=tuple(markers),
        family=family,
        losses=losses,
    )
    return Assembled(path, recording, contents, rules_used)


def _events(path: Path, contents: Contents, options: ReadOptions) -> list[Cue]:
    """`--cues-from` names a source in the recording or, failing that, a cue file's column."""
    files = [Path(name).expanduser() for name in options.cue_files]
    no_source = structs.replace(options, cues_from=None)
    is_own = bool(cue_steps.sources_named(contents, options))
    if not files and not is_own and (beside := events_beside(path)) and _has_rows(beside):
        contents.notes.append(f"Cues are taken from {beside.name}.")
        files = [beside]
    n_notes = len(contents.notes)
    events = cue_steps.choose_events(contents, no_source if files and not is_own else options)
    limits.check_cue_count(len(events))
    events = cue_steps.put_in_order(events)
    if not files:
        return events
    del contents.notes[n_notes:]  # Which of its own sources came first no longer matters.
    return events_from_files(files, events, contents, no_source if is_own else options)


def _has_rows(path: Path) -> bool:
    """BIDS tools write headings alone for a recording without events."""
    return "\n" in read_text(path, limits.MAX_CUE_FILE_BYTES).strip()


def _drop_empty_channels(contents: Contents, options: ReadOptions) -> None:
    """Leave out channels that are mostly NaN, which would otherwise cost every sample."""
    shares = np.array([np.isfinite(row).mean() for row in contents.values])
    if not shares.any():
        raise NoEegError(
            f"It holds no EEG: there are no numbers in {list_names(contents.channels)}."
        )
    keep = shares >= _EMPTY_CHANNEL_SHARE * shares.max()
    if keep.all() or options.channels:
        return
    empty = [name for name, kept in zip(contents.channels, keep, strict=True) if not kept]
    contents.notes.append(f"Left out {list_names(empty)}: mostly not numbers.")
    contents.channels = [name for name in contents.channels if name not in empty]
    contents.values = contents.values[keep]


def _to_microvolts(contents: Contents, options: ReadOptions) -> None:
    size = units.typical_size(contents.values, round(contents.rate_hz))
    scale, note = units.choose_scale(size, contents.uv_per_value, options.unit)
    if scale != 1:
        contents.values *= scale
    contents.uv_per_value = 1.0
    contents.full_scale = contents.full_scale and contents.full_scale * scale
    contents.notes += [note] if note else []


def _take_spans(contents: Contents) -> _Spans:
    """Remove the events that describe the signal rather than the task."""
    spans, joins_s = _Spans(), []
    for name, events in contents.events.items():
        contents.events[name] = []
        for event in events:
            label, span_s = event.label.lower(), (event.onset_s, event.onset_s + event.duration_s)
            if event.label in (bdf.MOVED, bdf.DETECTED):
                spans.moved_s.append(span_s)
            elif event.label == bdf.PADDING:
                spans.padding_s.append(span_s)
            elif label in _JOINS:
                joins_s.append(event.onset_s)
            elif label == "bad" or label.startswith(("bad_", "bad ")):
                spans.bad_s.append(span_s)
            elif label.startswith(bdf.NOTE):
                _check_device_format(label)
            else:
                contents.events[name].append(event)
    joins = np.ceil(np.array(joins_s) * contents.rate_hz - 0.25).astype(np.int64)
    if contents.slots is not None:
        joins = np.searchsorted(contents.slots, joins)
    contents.breaks += joins.tolist()
    return spans


def _check_device_format(note: str) -> None:
    version = note.removeprefix(f"{bdf.NOTE}format/")
    if version.isdecimal() and int(version) > bdf.FORMAT:
        raise InputError("It was recorded by a newer regrasp. Update regrasp on this computer.")


def _whole_epochs(contents: Contents, cues: Sequence[Cue]) -> Span:
    edges = np.array([0, *sorted(contents.breaks), contents.values.shape[1]])
    edges_s = contents.time_of(edges)
    onsets_s = np.array([cues[0].onset_s, cues[-1].onset_s]) + 0.5 / contents.rate_hz
    first, stop = np.searchsorted(edges_s, onsets_s).clip(1, len(edges) - 1)
    return float(edges_s[first - 1]), float(edges_s[stop])


def _count_cut(cues: Sequence[Cue], segments: Sequence[Segment], rate_hz: float) -> int:
    """How many cues do not lie within one segment, over as much of their length as is known."""
    slack_s = 1.5 / rate_hz
    starts_s = [segment.start_s - slack_s for segment in segments]
    count = 0
    for cue in cues:
        index = bisect.bisect(starts_s, cue.onset_s) - 1
        end_s = segments[index].start_s + segments[index].uv.shape[1] / rate_hz
        count += index < 0 or cue.onset_s + max(cue.duration_s - slack_s, slack_s) > end_s
    return count
