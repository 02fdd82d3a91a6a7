"""CSV files that a spreadsheet opens as data, whatever people called things."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from regrasp_edge.files import PRIVATE, write_atomically

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(
    path: Path, header: Sequence[str], rows: Iterable[Sequence[object]], mode: int = PRIVATE
) -> None:
    """Write the table whole or not at all. None and NaN become empty cells."""
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in (header, *rows))
    # Without the byte order mark, Excel takes the file for the local code page.
    write_atomically(path, text.getvalue().encode("utf-8-sig", errors="replace"), mode)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return None if math.isnan(value) else float(value)
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value
