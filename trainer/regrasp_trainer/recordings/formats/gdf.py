"""GDF 1 and 2, as BioSig and OpenViBE write them, through MNE."""

import struct
from pathlib import Path
from typing import BinaryIO

import mne
import numpy as np

from regrasp_edge.errors import InputError
from regrasp_trainer.recordings.contents import Contents
from regrasp_trainer.recordings.formats.edf_header import BLOCK_BYTES, decode
from regrasp_trainer.recordings.formats.mne_files import from_raw
from regrasp_trainer.recordings.limits import check_cue_count, check_size
from regrasp_trainer.recordings.options import ReadOptions
from regrasp_trainer.recordings.units import parse_unit

_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
_UNIT_CODES = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}


def read(path: Path, options: ReadOptions) -> Contents:
    with path.open("rb") as file:
        units = _check_header(file, path.stat().st_size)
    raw = mne.io.read_raw_gdf(path, verbose="error")
    # MNE leaves a unit that it does not know, such as µV in Latin-1, unscaled and calls it volts.
    gains = np.asarray(raw._raw_extras[0]["units"], float)
    uv_per_value = [(parse_unit(unit) or np.nan) / g for unit, g in zip(units, gains, strict=True)]
    return from_raw("GDF", raw, options, uv_per_value)


def _check_header(file: BinaryIO, size: int) -> list[str]:
    """Check the header's claims against the size of the file, and return each signal's unit."""
    head = file.read(BLOCK_BYTES)
    if len(head) < BLOCK_BYTES or not head.startswith(b"GDF"):
        raise InputError("It does not begin as a GDF file does. Check its format and its name.")
    version = float(head[4:8])
    if version < 1.9:
        (data_start,), (n_signals,) = (
            struct.unpack("<q", head[184:192]),
            struct.unpack("<I", head[252:]),
        )
    else:
        data_start = BLOCK_BYTES * struct.unpack("<H", head[184:186])[0]
        (n_signals,) = struct.unpack("<H", head[252:254])
    check_size(n_signals, 0)
    block = file.read(BLOCK_BYTES * n_signals)
    (n_records,) = struct.unpack("<q", head[236:244])
    counts = np.frombuffer(block, "<u4", n_signals, 216 * n_signals).tolist()
    types = np.frombuffer(block, "<u4", n_signals, 220 * n_signals).tolist()
    record_bytes = sum(n * _TYPE_BYTES.get(kind, 1) for n, kind in zip(counts, types, strict=True))
    events_start = data_start + n_records * record_bytes
    if n_records < 1 or events_start > size:
        raise InputError(
            f"Its header claims {n_records:,} records, but the file holds "
            f"{max(size - data_start, 0) // max(record_bytes, 1):,}. It was cut short or never "
            "closed, and GDF keeps its cues at the end. Copy or export it again."
        )
    check_size(n_signals, n_records * max(counts))
    file.seek(events_start)
    table = file.read(8)
    n_events = int.from_bytes(table[4:8] if version < 1.94 else table[1:4], "little")
    check_cue_count(n_events)
    if n_events and 8 + n_events * (12 if table[0] == 3 else 6) > size - events_start:
        raise InputError(f"Its table of {n_events:,} cues is cut short. Copy or export it again.")
    if version < 1.9:
        return [decode(block[96 * n_signals + 8 * i :][:8]) for i in range(n_signals)]
    codes = np.frombuffer(block, "<u2", n_signals, 102 * n_signals).tolist()
    return [_UNIT_CODES.get(code, "") for code in codes]
