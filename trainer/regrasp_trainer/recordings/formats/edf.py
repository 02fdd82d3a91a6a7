"""EDF, EDF+, BDF and BDF+, including Emotiv's exports and the device's own recordings."""

import io
from collections import Counter
from pathlib import Path
from typing import Any

import mne
import numpy as np

from regrasp_edge.arrays import Floats
from regrasp_edge.channels import list_names
from regrasp_trainer.recordings import timing
from regrasp_trainer.recordings.contents import Contents
from regrasp_trainer.recordings.formats.edf_header import (
    BLOCK_BYTES,
    Header,
    Signal,
    is_annotations,
    read_annotations,
    read_header,
)
from regrasp_trainer.recordings.formats.emotiv import mark_interpolated
from regrasp_trainer.recordings.limits import check_size
from regrasp_trainer.recordings.montage import Montage, pick_eeg
from regrasp_trainer.recordings.options import ReadOptions
from regrasp_trainer.recordings.triggers import add_triggers, bare, cue_rows
from regrasp_trainer.recordings.units import to_common_unit

_STATUS_BITS = 0xFFFF  # BioSemi's higher bits report on the amplifier.
_BLOCK_VALUES = 2_000_000


def read(path: Path, options: ReadOptions) -> Contents:
    header = read_header(path)
    labels = [signal.label for signal in header.signals]
    triggers = [row for row in cue_rows(labels, options) if not is_annotations(header.signals[row])]
    montage, per_record = _at_one_rate(header, triggers, options)
    check_size(len(montage.rows), header.n_records * per_record)
    notes = [*header.notes, *montage.notes]
    stated_hz = per_record / header.record_s if header.record_s > 0 else 0
    rate_hz = timing.stated_rate(round(stated_hz, 6), options, notes)

    signals = [header.signals[row] for row in montage.rows]
    values = _physical(path, header, montage.rows)
    uv_per_value = to_common_unit(values, [signal.unit for signal in signals])
    contents = Contents(
        header.format,
        montage.names,
        values,
        rate_hz,
        uv_per_value,
        other_channels=[name for name in montage.others if not name.endswith("DF Annotations")],
        time_of_day_s=header.time_of_day_s,
        headset=header.headset,
        notes=notes,
    )
    if header.headset:  # Other programs often fit the range to the data, so it is no rail.
        contents.full_scale = signals[0].physical[1]

    annotations, starts_s = read_annotations(path, header)
    contents.events["annotations"] = annotations
    if header.discontinuous and len(starts_s) == header.n_records:
        late = np.round((np.diff(starts_s) - header.record_s) * rate_hz).clip(0, 2**50)
        lost = np.zeros(values.shape[1] - 1, np.int64)
        lost[per_record - 1 :: per_record] = late
        timing.lay_out(contents, None, lost)
    _add_emotiv_details(path, header, contents, per_record)
    for row in triggers:
        add_triggers(contents, labels[row], _codes(path, header, row, per_record), options)
    return contents


def _at_one_rate(header: Header, triggers: list[int], options: ReadOptions) -> tuple[Montage, int]:
    """The EEG, less any signal at another rate than most of it, and its samples in a record."""
    labels = [signal.label for signal in header.signals]
    montage = pick_eeg(labels, options, triggers)
    counts = [header.signals[row].per_record for row in montage.rows]
    per_record = max(Counter(counts).items(), key=lambda each: each[::-1])[0]
    if slower := {row for row, n in zip(montage.rows, counts, strict=True) if n != per_record}:
        kept = [i for i, row in enumerate(montage.rows) if row not in slower]
        left_out = [labels[row] for row in sorted(slower)]
        montage = Montage(
            [montage.rows[i] for i in kept],
            [montage.names[i] for i in kept],
            montage.others + left_out,
            [*montage.notes, f"Left out {list_names(left_out)}: sampled at another rate."],
        )
    return montage, per_record


def _add_emotiv_details(path: Path, header: Header, contents: Contents, per_record: int) -> None:
    rows = {
        bare(s.label): row for row, s in enumerate(header.signals) if s.per_record == per_record
    }
    if not {"counter", "interpolated"} <= rows.keys():
        return
    contents.format = f"Emotiv {contents.format}"
    counter, interpolated = _physical(path, header, [rows["counter"], rows["interpolated"]]).round()
    if contents.slots is None:
        timing.lay_out(contents, None, timing.lost_by_counter(counter))
    mark_interpolated(contents, interpolated)


def _codes(path: Path, header: Header, row: int, per_record: int) -> Floats:
    """A trigger signal's value at each sample of the EEG."""
    signal = header.signals[row]
    codes: Floats = _physical(path, header, [row])[0]
    if header.sample_bytes == 3 and bare(signal.label) == "status":
        codes = (_to_digital(codes, signal).astype(np.int64) & _STATUS_BITS).astype(np.float64)
    codes = codes.round()
    if signal.per_record == per_record:
        return codes
    n_samples = header.n_records * per_record
    starts = np.arange(n_samples) * signal.per_record // per_record
    return np.asarray(np.maximum.reduceat(codes, starts))  # Keeps even the shortest pulse.


def _to_digital(values: Floats, signal: Signal) -> Floats:
    (low, high), (digital_low, digital_high) = signal.physical, signal.digital
    return np.round((values - low) * (digital_high - digital_low) / (high - low or 1) + digital_low)


def _physical(path: Path, header: Header, rows: list[int]) -> Floats:
    """Signals of one rate, each in its own unit, decoded by MNE a block of records at a time.

    MNE gets a rewritten header. That way it takes files whose name, dates or patient field it
    would refuse, applies no unit or resampling of its own, and needs no second copy in memory.
    """
    per_record = header.signals[rows[0]].per_record
    record_values = sum(signal.per_record for signal in header.signals)
    step = max(_BLOCK_VALUES // record_values, 1)
    values = np.empty((len(rows), header.n_records * per_record))
    reader: Any = mne.io.read_raw_bdf if header.sample_bytes == 3 else mne.io.read_raw_edf
    names = [str(row) for row in rows]
    with path.open("rb") as file:
        file.seek(BLOCK_BYTES * (len(header.signals) + 1))
        for first in range(0, header.n_records, step):
            count = min(step, header.n_records - first)
            records = file.read(count * record_values * header.sample_bytes)
            block = io.BytesIO(_plain_header(header, count) + records)
            raw = reader(block, include=names, stim_channel=None, preload=True, verbose="error")
            values[:, first * per_record : (first + count) * per_record] = raw.get_data(names)
    return values


def _plain_header(header: Header, n_records: int) -> bytes:
    """A header for the same samples, with numbers for labels and nothing else to interpret."""
    count = len(header.signals)
    start = f"{'0':8}{'X':80}{'X':80}01.01.0100.00.00{BLOCK_BYTES * (count + 1):<8}{'':44}"
    labels = "".join(f"{row:<16}" for row in range(count))
    per_record = "".join(f"{signal.per_record:<8}" for signal in header.signals)
    before_ranges = f"{start}{n_records:<8}{1:<8}{count:<4}{labels}{' ' * 88 * count}"
    after_ranges = f"{' ' * 80 * count}{per_record}{' ' * 32 * count}"
    return before_ranges.encode() + header.ranges + after_ranges.encode()
