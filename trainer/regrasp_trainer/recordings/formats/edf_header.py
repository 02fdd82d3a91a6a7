"""The parts of an EDF or BDF file that MNE does not give: signal details, and record times."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from regrasp_edge.errors import InputError
from regrasp_trainer.recordings.limits import check_cue_count, check_size
from regrasp_trainer.recordings.recording import Cue

BLOCK_BYTES = 256
_MOST_OVERCLAIMED = 10  # A file with less than a tenth of its records is not worth reading on.
_SIGNAL_FIELDS = {"label": 16, "sensor": 80, "unit": 8, "low": 8, "high": 8, "digital_low": 8}
_SIGNAL_FIELDS |= {"digital_high": 8, "filters": 80, "per_record": 8, "reserved": 32}
_ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
_TIMED_LIST = re.compile(rb"([+-]\d+(?:\.\d*)?)(?:\x15(\d+(?:\.\d*)?))?\x14([^\0]*)")


@dataclass(frozen=True)
class Signal:
    label: str
    unit: str
    physical: tuple[float, float]
    digital: tuple[float, float]
    per_record: int


@dataclass(frozen=True)
class Header:
    """It leaves out the patient field, so that no name or date of birth can travel further."""

    format: str  # Such as "EDF" or "BDF+".
    discontinuous: bool
    signals: list[Signal]
    ranges: bytes  # The four fields of each signal's range, as they were written.
    n_records: int
    record_s: float
    time_of_day_s: float | None
    headset: str  # In the device's own recordings.
    notes: list[str]

    @property
    def sample_bytes(self) -> int:
        return 3 if self.format.startswith("BDF") else 2


def is_annotations(signal: Signal) -> bool:
    return signal.label in _ANNOTATION_LABELS


def read_header(path: Path) -> Header:
    """Read the header and check it against the size of the file."""
    with path.open("rb") as file:
        head = file.read(BLOCK_BYTES)
        n_signals = int(_number(head[252:256]))
        check_size(n_signals, 0)
        block = file.read(BLOCK_BYTES * max(n_signals, 0))
    if n_signals < 1 or len(block) < BLOCK_BYTES * n_signals:
        raise InputError(
            f"Its header claims {n_signals} signals, which the file does not hold. Copy it again."
        )
    signals = _signals(block, n_signals)
    is_bdf = head[:1] == b"\xff" or (head[:1] != b"0" and path.suffix.lower() == ".bdf")
    record_bytes = (3 if is_bdf else 2) * sum(signal.per_record for signal in signals)
    if min(signal.per_record for signal in signals) < 1:
        raise InputError("Its header gives a signal no samples. Export it again.")
    n_records, spare = divmod(path.stat().st_size - len(head) - len(block), record_bytes)
    claimed = int(_number(head[236:244]))
    if not n_records or claimed > _MOST_OVERCLAIMED * n_records:
        raise InputError(
            f"Its header claims {claimed:,} records of {record_bytes:,} bytes, but the file holds "
            f"{n_records:,}. It is damaged or cut short. Copy or export it again."
        )
    notes = []
    if head[:8].strip(b" \0") not in (b"0", b"\xffBIOSEMI"):
        notes.append("Its version field is not standard, as in older Emotiv exports.")
    if claimed != n_records:
        said = "gives no count of records" if claimed < 0 else f"claims {claimed:,} records"
        notes.append(f"Its header {said}. The {n_records:,} that it holds are read.")
    if spare:
        notes.append("Dropped a last record that is cut short.")
    clock = re.fullmatch(rb"([ \d]\d)\D([ \d]\d)\D([ \d]\d)", head[176:184])
    device = re.search(rb"regrasp-(\w+)", head[88:168])
    return Header(
        format=("BDF" if is_bdf else "EDF") + ("+" if head[195:196] == b"+" else ""),
        discontinuous=head[195:197] == b"+D",
        signals=signals,
        ranges=block[104 * n_signals : 136 * n_signals],
        n_records=n_records,
        record_s=_number(head[244:252]),
        time_of_day_s=int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3]) if clock else None,
        headset=device[1].decode() if device else "",
        notes=notes,
    )


def read_annotations(path: Path, header: Header) -> tuple[list[Cue], list[float]]:
    """The annotations, and when each record starts, from the start of the first.

    MNE joins the records of an EDF+D file as if they had no gaps, and drops the annotations that
    then lie past its end.
    """
    edges = np.cumsum([0, *(s.per_record * header.sample_bytes for s in header.signals)]).tolist()
    places = [(edges[i], edges[i + 1]) for i, s in enumerate(header.signals) if is_annotations(s)]
    found: list[tuple[float, float, bytes]] = []
    starts_s: list[float] = []
    with path.open("rb", buffering=0) as file:
        for record in range(header.n_records if places else 0):
            for start, stop in places:
                file.seek(BLOCK_BYTES * (len(header.signals) + 1) + record * edges[-1] + start)
                for onset, duration, texts in _TIMED_LIST.findall(file.read(stop - start)):
                    if len(starts_s) == record and texts.startswith(b"\x14"):
                        starts_s.append(float(onset))
                    timing = float(onset), float(duration or 0)
                    found += [(*timing, text) for text in texts.split(b"\x14") if text]
            check_cue_count(len(found))
    zero_s = starts_s[0] if starts_s else 0.0
    cues = [Cue(at - zero_s, length, decode(text).partition("@@")[0]) for at, length, text in found]
    return cues, [start_s - zero_s for start_s in starts_s]


def decode(text: bytes) -> str:
    """Text fields should be ASCII or UTF-8, but many programs write Latin-1."""
    try:
        return text.decode().partition("\0")[0].strip()
    except UnicodeDecodeError:
        return text.decode("latin-1").partition("\0")[0].strip()


def _signals(block: bytes, count: int) -> list[Signal]:
    fields, at = {}, 0
    for name, width in _SIGNAL_FIELDS.items():
        fields[name] = [block[at + i * width : at + (i + 1) * width] for i in range(count)]
        at += width * count
    return [
        Signal(
            label=decode(fields["label"][i]),
            unit=decode(fields["unit"][i]),
            physical=(_number(fields["low"][i]), _number(fields["high"][i])),
            digital=(_number(fields["digital_low"][i]), _number(fields["digital_high"][i])),
            per_record=int(_number(fields["per_record"][i])),
        )
        for i in range(count)
    ]


def _number(field: bytes) -> float:
    try:
        value = float(decode(field).replace(",", "."))
    except ValueError:
        value = np.nan
    if not np.isfinite(value):
        raise InputError(
            "It is not EDF or BDF, or its header is damaged: text stands where a number must. "
            "Check its format, or export it again."
        )
    return value
