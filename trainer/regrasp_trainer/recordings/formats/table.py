"""Text tables: OpenBCI GUI, BrainFlow, Emotiv, OpenViBE, Muse, and any with a row a sample."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from regrasp_edge.arrays import Floats, Ints
from regrasp_edge.channels import list_names, position, split_unit
from regrasp_edge.errors import InputError
from regrasp_trainer.recordings import timing, units
from regrasp_trainer.recordings.codes import tidy
from regrasp_trainer.recordings.contents import Contents, NoEegError
from regrasp_trainer.recordings.delimited import MISSING, Dialect
from regrasp_trainer.recordings.formats.emotiv import mark_interpolated
from regrasp_trainer.recordings.formats.table_clock import Clock, find_clock, time_of_day
from regrasp_trainer.recordings.formats.table_head import read_head
from regrasp_trainer.recordings.formats.table_layouts import TableLayout, recognise
from regrasp_trainer.recordings.formats.table_rows import Converter, read_columns
from regrasp_trainer.recordings.limits import MAX_CUES
from regrasp_trainer.recordings.montage import Montage, pick_eeg
from regrasp_trainer.recordings.options import ReadOptions
from regrasp_trainer.recordings.recording import Cue
from regrasp_trainer.recordings.triggers import add_triggers, bare, cue_rows

_COUNTER = r"(eeg)?counter|sample(index|number|num|no|id|count)?|package?(t|num\w*)?|packetnumber"
_TRIAL = r"(trial|epoch)(id|number|num|no|index)?"
_SHORTEST_TRIAL_S = 0.5  # OpenViBE's Epoch column mostly numbers buffers, which are shorter.
_FEWEST_ROWS_WITHOUT_A_RATE = 32


class _Vocabulary(dict[str, float]):
    """Turns a column of words into codes, at the speed of a dictionary. Zero keeps its value."""

    def __init__(self, dialect: Dialect) -> None:
        self._dialect = dialect
        self._codes: dict[str, float] = {"0": 0.0}
        self.labels = ["0"]

    def __missing__(self, cell: str) -> float:
        number, word = self._dialect.number(cell), tidy(cell)
        label = f"{number:.15g}" if math.isfinite(number) else word
        if label.lower() in MISSING or len(self) > 2 * MAX_CUES:
            return math.nan
        key = label.casefold() if len(label) > 1 else label
        if key not in self._codes:
            self._codes[key] = len(self.labels)
            self.labels.append(label)
        self[cell] = self._codes[key]
        return self[cell]

    def label_of(self, code: float) -> str:
        return self.labels[int(code)] if math.isfinite(code) else ""


@dataclass(frozen=True)
class _Roles:
    """The columns that are not EEG but say something about it."""

    cues: list[int]
    clock: Clock | None
    counter: int | None
    trial: int | None
    interpolated: int | None
    event_times: list[int]  # OpenViBE's dates and durations.

    @property
    def worded(self) -> list[int]:
        return [c for c in (*self.cues, self.trial, *self.event_times) if c is not None]

    @property
    def every(self) -> list[int]:
        clock = self.clock.column if self.clock else None
        return sorted(
            {c for c in (*self.worded, clock, self.counter, self.interpolated) if c is not None}
        )


def read(path: Path, options: ReadOptions) -> Contents:
    layout = recognise(read_head(path))
    roles = _find_roles(layout, options)
    montage = _pick(layout, roles.every, options)
    words = {column: _Vocabulary(layout.head.dialect) for column in roles.worded}
    converters: dict[int, Converter] = {c: each.__getitem__ for c, each in words.items()}
    if roles.clock and roles.clock.converter:
        converters[roles.clock.column] = roles.clock.converter

    notes = [*layout.notes, *montage.notes]
    table = read_columns(path, layout.head, [*montage.rows, *roles.every], converters, notes)
    if table.shape[1] < 2:
        raise NoEegError("It holds no EEG: it has a single row of numbers.")
    values = table[: len(montage.rows)]
    columns = dict(zip(roles.every, table[len(montage.rows) :], strict=True))
    stated = [split_unit(layout.names[row])[1] or layout.unit for row in montage.rows]
    uv_per_value = units.to_common_unit(values, stated)

    lost = None if roles.counter is None else timing.lost_by_counter(columns[roles.counter])
    stamps_s = None
    if roles.clock:
        stamps_s = roles.clock.seconds(
            columns[roles.clock.column], layout.rate_hz or options.rate_hz
        )
    rate_hz = timing.choose_rate(layout.rate_hz, _measure(layout, stamps_s, lost), options, notes)
    if rate_hz is None:
        raise _no_rate(layout, montage, values, uv_per_value, options)

    contents = Contents(layout.format, montage.names, values, rate_hz, uv_per_value, notes=notes)
    contents.other_channels, contents.time_of_day_s = montage.others, time_of_day(layout.head)
    timing.lay_out(contents, stamps_s, lost)
    largest = max(np.fmax.reduce(values, axis=None), -np.fmin.reduce(values, axis=None))
    if layout.full_scale_uv and largest < layout.full_scale_uv + 1:  # Or else the gain was lower.
        contents.full_scale = layout.full_scale_uv
    if roles.interpolated is not None:
        mark_interpolated(contents, columns[roles.interpolated])
    trial_starts = [] if roles.trial is None else _trial_starts(columns[roles.trial], rate_hz)
    for cues in roles.cues:
        name = layout.names[cues]
        if roles.event_times and bare(name) == "eventid":
            fields = [(words[c], columns[c]) for c in (cues, *roles.event_times)]
            contents.events[name] = _openvibe_events(contents, fields)
        else:
            add_triggers(contents, name, columns[cues], options, words[cues].label_of, trial_starts)
    _mark_epochs(contents, trial_starts, stamps_s)
    return contents


def _find_roles(layout: TableLayout, options: ReadOptions) -> _Roles:
    names = layout.names
    clock, counter = find_clock(layout.head, names), _find(names, _COUNTER)
    if clock and clock.only_counts:
        counter = clock.column if counter is None else counter
        clock = None
    event_times = [_find(names, "eventdate"), _find(names, "eventduration")]
    return _Roles(
        cues=cue_rows(names, options),
        clock=clock,
        counter=counter,
        trial=_find(names, _TRIAL),
        interpolated=_find(names, r"(eeg)?interpolated?"),
        event_times=[column for column in event_times if column is not None],
    )


def _measure(layout: TableLayout, stamps_s: Floats | None, lost: Ints | None) -> float | None:
    """The rate by the timestamps, or the nearest that the board has, if the board is known."""
    if stamps_s is None or (rate_hz := timing.measure_rate(stamps_s, lost)) is None:
        return None
    return next((hz for hz in layout.board_rates_hz if abs(hz / rate_hz - 1) < 0.1), rate_hz)


def _find(names: list[str], pattern: str) -> int | None:
    return next((c for c, name in enumerate(names) if re.fullmatch(pattern, bare(name))), None)


def _pick(layout: TableLayout, helpers: list[int], options: ReadOptions) -> Montage:
    head, names = layout.head, layout.names
    not_eeg = set(helpers)
    for column, name in enumerate(names):
        cells = [cell for cell in head.cells(column)[:50] if cell.lower() not in MISSING]
        is_words = 2 * sum(map(head.dialect.is_number, cells)) < len(cells)
        if (
            (is_words and not position(name))
            or not name
            or bare(name) in ("x", "y", "z", "onset", "duration", "value")
        ):
            not_eeg.add(column)
    return pick_eeg([name or f"column {i}" for i, name in enumerate(names, 1)], options, not_eeg)


def _no_rate(
    layout: TableLayout, montage: Montage, values: Floats, uv: float | None, options: ReadOptions
) -> InputError:
    held = f"{values.shape[1]:,} rows of {list_names(montage.names)}"
    whole = not (np.nan_to_num(values[:, :1000]) % 1).any()
    is_list = values.shape[1] < _FEWEST_ROWS_WITHOUT_A_RATE or (whole and not layout.head.headings)
    if layout.format == "table" and is_list:
        return NoEegError(
            f"It holds no EEG, it seems: only {held}, with no sampling rate. If these are cues, "
            "give the file as --cues. If they are EEG, give --rate."
        )
    hint = " An OpenBCI Cyton samples at 250 Hz." if layout.format.startswith("OpenBCI") else ""
    size = units.typical_size(values, 250)
    unit = "" if uv or options.unit else units.unit_problem(size, 1.0)
    return InputError(
        f"It holds {held}, but no sampling rate and no timestamps that show one. "
        f"Give the rate with --rate.{hint} {unit}".strip()
    )


def _trial_starts(numbers: Floats, rate_hz: float) -> list[int]:
    numbers = np.nan_to_num(numbers, nan=-1)
    starts = np.flatnonzero(numbers[1:] != numbers[:-1]) + 1
    return (
        starts.tolist() if len(numbers) >= _SHORTEST_TRIAL_S * rate_hz * (len(starts) + 1) else []
    )


def _mark_epochs(contents: Contents, trial_starts: list[int], stamps_s: Floats | None) -> None:
    """Numbered trials are epochs, unless a clock runs on through them or pauses lie between."""
    starts_s = contents.time_of(np.array([0, *trial_starts])).tolist()
    for name, cues in contents.events.items():
        labelled = trial_starts and [cue.onset_s for cue in cues] == starts_s
        if (
            labelled
            and cues[0].duration_s
            and (stamps_s is None or contents.breaks == trial_starts)
        ):
            contents.epoched, contents.breaks = True, trial_starts
            cue_s = 0.0 if stamps_s is None else max(-float(stamps_s[0]), 0.0)
            contents.events[name] = [
                Cue(cue.onset_s + cue_s, cue.duration_s - cue_s, cue.label) for cue in cues
            ]


def _openvibe_events(contents: Contents, fields: list[tuple[_Vocabulary, Floats]]) -> list[Cue]:
    """A row may hold several events, with colons between their codes, times and durations."""
    cues = []
    for row in np.flatnonzero(fields[0][1] > 0).tolist():
        cells = [words.label_of(codes[row]).replace(",", ".").split(":") for words, codes in fields]
        labels, dates, lengths = [*cells, []][:3]
        for at, label in enumerate(labels):
            onset_s = contents.time_of(np.array(row))
            if at < len(dates) and dates[at] and contents.anchors_s is not None:
                onset_s = contents.from_clock(np.array(float(dates[at])))
            duration_s = float(lengths[at] or 0) if at < len(lengths) else 0.0
            cues.append(Cue(float(onset_s), duration_s, label))
    return cues
