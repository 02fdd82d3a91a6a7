"""Writing BDF+ a second at a time, so that the file is readable whenever power fails.

The libraries that write this format either hold the whole recording in memory or write the
annotations on closing. The layout is that of EDF+ (Kemp and Olivan 2003) with 24-bit samples.
"""

import math
import os
import re
from collections import deque
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from regrasp_edge.arrays import Floats
from regrasp_edge.files import PRIVATE, sync_directory
from regrasp_edge.stream import Layout

FORMAT = 1  # Of our annotations. Each file names it in its first.

# Annotations. A cue is its bare class name. MNE leaves out spans whose names begin with BAD.
NOTE = "regrasp/"
MOVED = "BAD_moved"
DETECTED = "BAD_detected"
PADDING = "BAD_ACQ_SKIP"

DIGITAL_MAX = 2**23 - 1
DEFAULT_RANGE_UV = 262_144  # Holds an offset of 200 mV, in steps of 0.03 µV.
ANNOTATION_BYTES = 300  # A record.
_TEXT_BYTES = 200
_COUNT_AT = 236
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def bytes_per_hour(layout: Layout) -> int:
    return round(3600 * (3 * layout.rate_hz * len(layout.channels) + ANNOTATION_BYTES))


class BdfWriter:
    def __init__(self, path: Path, layout: Layout, person: str | None, start: datetime | None):
        self.path = path
        self.layout = layout
        self._per_record = round(layout.rate_hz)
        self._record_s = round(self._per_record / layout.rate_hz, 6)
        self._range_uv = min(math.ceil(layout.full_scale_uv or DEFAULT_RANGE_UV), 9_999_999)
        self._waiting = np.empty((len(layout.channels), 0))
        self._level = np.zeros((len(layout.channels), 1))
        self._annotations: deque[bytes] = deque()
        self._n_records = self._n_synced = 0
        self._file = open(path, "xb", opener=_privately)  # noqa: SIM115
        self._file.write(self._header(person, start))
        self.annotate(0.0, 0.0, f"{NOTE}format/{FORMAT}")

    @property
    def position_s(self) -> float:
        """The time in the file of the next sample."""
        n_waiting: int = self._waiting.shape[1]
        return (self._n_records + n_waiting / self._per_record) * self._record_s

    def append(self, uv: Floats) -> None:
        if uv.size:
            self._level = uv[:, -1:]
            self._waiting = np.hstack([self._waiting, uv])
        while self._waiting.shape[1] >= self._per_record:
            self._write_record(self._waiting[:, : self._per_record])
            self._waiting = self._waiting[:, self._per_record :]

    def annotate(self, onset_s: float, duration_s: float, text: str) -> None:
        plain = re.sub(r"[\x00-\x1f]", " ", text).encode(errors="replace")[:_TEXT_BYTES]
        text = plain.decode(errors="ignore")
        self._annotations.append(f"+{onset_s:.4f}\x15{duration_s:.4f}\x14{text}\x14\0".encode())

    def pad(self, duration_s: float) -> None:
        """Stand in for lost signal, and mark it so that nothing is learnt from it."""
        self._pad(max(1, round(duration_s * self.layout.rate_hz)))

    def pad_record(self) -> None:
        """Mark a break of unknown length, and get everything before it into the file."""
        self._pad(self._per_record - self._waiting.shape[1])

    def flush(self, durably: bool = True) -> None:
        """Samples reach the disk before the header counts them."""
        if self._n_synced == self._n_records:
            return
        self._file.flush()
        if durably:
            os.fsync(self._file.fileno())
            if not self._n_synced:
                sync_directory(self.path.parent)
        self._n_synced = self._n_records
        self._file.seek(_COUNT_AT)
        self._file.write(_field(self._n_records, 8))
        self._file.seek(0, os.SEEK_END)

    def close(self) -> None:
        with self._file:
            while self._waiting.size or self._annotations:
                self.pad_record()
            self.flush()
            self._file.flush()
            os.fsync(self._file.fileno())

    def abandon(self) -> None:
        """Give up after a failed write, leaving whole records only."""
        try:
            self._file.close()
        except OSError:
            pass  # The same failure again. The file is closed all the same.
        finally:
            mend(self.path)

    def _pad(self, n_samples: int) -> None:
        self.annotate(self.position_s, n_samples / self.layout.rate_hz, PADDING)
        self._annotations.rotate(1)  # First in line: it must not come later than what it marks.
        self.append(np.repeat(self._level, n_samples, axis=1))

    def _write_record(self, uv: Floats) -> None:
        steps = np.clip(np.nan_to_num(uv) / self._range_uv, -1, 1) * DIGITAL_MAX
        words = np.rint(steps).astype("<i4", order="C")
        notes = f"+{self._n_records * self._record_s:.6f}\x14\x14\0".encode()
        while self._annotations and len(notes) + len(self._annotations[0]) <= ANNOTATION_BYTES:
            notes += self._annotations.popleft()
        samples = words.view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
        self._file.write(samples + notes.ljust(ANNOTATION_BYTES, b"\0"))
        self._n_records += 1

    def _header(self, person: str | None, start: datetime | None) -> bytes:
        n = len(self.layout.channels)
        date = f"{start.day:02}-{_MONTHS[start.month - 1]}-{start.year}" if start else "X"
        fields: list[tuple[int, Sequence[object]]] = [
            (80, [f"{(person or 'X').replace(' ', '_')[:70]} X X X"]),
            (80, [f"Startdate {date} X X regrasp-{self.layout.headset}"]),
            (16, [f"{start:%d.%m.%y%H.%M.%S}" if start else "01.01.8500.00.00"]),
            (8, [256 * (n + 2)]),
            (44, ["BDF+C"]),
            (8, [0]),
            (8, [f"{self._record_s:.6f}".rstrip("0").rstrip(".")]),
            (4, [n + 1]),
            (16, [*self.layout.channels, "BDF Annotations"]),
            (80, [""] * (n + 1)),
            (8, ["uV"] * n + [""]),
            (8, [-self._range_uv] * n + [-1]),
            (8, [self._range_uv] * n + [1]),
            (8, [-DIGITAL_MAX] * n + [-DIGITAL_MAX - 1]),
            (8, [DIGITAL_MAX] * (n + 1)),
            (80, [""] * (n + 1)),
            (8, [self._per_record] * n + [ANNOTATION_BYTES // 3]),
            (32, [""] * (n + 1)),
        ]
        return b"\xffBIOSEMI" + b"".join(_field(v, w) for w, values in fields for v in values)


def mend(path: Path) -> None:
    """Cut one of our files back to its last whole record, and correct the count in its header.

    A file with no whole record holds nothing, and is removed.
    """
    with path.open("r+b") as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(0)
        header = file.read(256)
        try:
            header_bytes, n_signals = int(header[184:192]), int(header[252:256])
            header += file.read(header_bytes - 256)
            counts = header[256 + 216 * n_signals :][: 8 * n_signals]
            record_bytes = 3 * sum(int(counts[8 * i : 8 * i + 8]) for i in range(n_signals))
            n_records = max(0, (size - header_bytes) // record_bytes)
        except (ValueError, ZeroDivisionError):
            if size >= 256 and len(header) < size:
                return  # Not cut short but spoilt. What follows the header may still be of use.
            n_records = 0
        while n_records:
            # After a power cut, a file can be as long as it should be and end in zeros.
            file.seek(header_bytes + n_records * record_bytes - ANNOTATION_BYTES)
            if re.match(rb"\+[\d.]+\x14\x14\0(.*\x14\0)?\0*\Z", file.read(ANNOTATION_BYTES), re.S):
                break
            n_records -= 1
        if n_records:
            whole = header_bytes + n_records * record_bytes
            if size != whole or header[_COUNT_AT : _COUNT_AT + 8] != _field(n_records, 8):
                file.truncate(whole)
                file.seek(_COUNT_AT)
                file.write(_field(n_records, 8))
            return
    path.unlink()


def _field(value: object, width: int) -> bytes:
    return re.sub(r"[^ -~]", "_", str(value))[:width].ljust(width).encode()


def _privately(name: str, flags: int) -> int:
    return os.open(name, flags, PRIVATE)
