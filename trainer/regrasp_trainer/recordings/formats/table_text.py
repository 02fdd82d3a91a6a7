"""Finding the headings and the rows in a text table, and parsing its columns in linear time."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from regrasp_edge.arrays import Floats
from regrasp_edge.errors import InputError
from regrasp_edge.files import text_encoding
from regrasp_trainer.recordings import delimited
from regrasp_trainer.recordings.contents import NoEegError
from regrasp_trainer.recordings.delimited import MISSING, SPACED_COMMA, Dialect
from regrasp_trainer.recordings.limits import MAX_CHANNELS, MAX_LINE_CHARACTERS, check_size
from regrasp_trainer.recordings.units import parse_unit

Converter = Callable[[str], float]

_HEAD_CHARACTERS = 400_000
_HEAD_ROWS = 600
_BLOCK_CHARACTERS = 1_000_000


@dataclass(frozen=True)
class Head:
    """What the start of a table shows."""

    dialect: Dialect
    titles: list[str]  # The lines above the headings.
    headings: list[str] | None
    rows: list[list[str]]  # The first rows of data, padded to one width.
    n_lines_above: int  # Before the first row of data.

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def numbers(self, column: int) -> Floats:
        return np.array([self.dialect.number(cell) for cell in self.cells(column)])


def read_head(path: Path) -> Head:
    with _open(path) as file:
        text = file.read(_HEAD_CHARACTERS)
    if sum(c < " " and c not in "\t\n" for c in text[:2000].rstrip("\0")) > 20:
        raise NoEegError(
            "It holds no EEG in a format that regrasp reads. Export it as EDF, BDF or CSV."
        )
    lines = text.split("\n")
    if len(text) == _HEAD_CHARACTERS:
        lines.pop()
    if not lines or max(map(len, lines)) > MAX_LINE_CHARACTERS:
        raise _too_wide()
    dialect = delimited.sniff(lines)
    filled = [i for i, line in enumerate(lines) if not delimited.is_blank(line)][:_HEAD_ROWS]
    rows = {i: dialect.split(lines[i]) for i in filled if not delimited.is_comment(lines[i])}
    data = _data_rows(rows, dialect)
    width = Counter(len(rows[i]) for i in data).most_common(1)[0][0]
    if width > 2 * MAX_CHANNELS:
        raise _too_wide()
    above = [lines[i] for i in filled if i < data[0]]
    if _only_numbers_the_columns(rows[data[0]]) and len(data) > 1:
        data.pop(0)
    titles, headings = _headings(above, dialect, width)
    width = len(headings) if headings else max(width, *(len(rows[i]) for i in data[:-1] or data))
    padded = [(rows[i] + [""] * width)[:width] for i in data]
    return Head(dialect, titles, headings, padded, data[0])


def read_columns(
    path: Path,
    head: Head,
    columns: list[int],
    converters: Mapping[int, Converter],
    notes: list[str],
) -> Floats:
    """Parse `columns`, as (columns, rows). Those without a converter hold numbers, or NaN."""
    parser = _Parser(head, columns, converters)
    blocks, n_rows = [], 0
    with _open(path) as file:
        for _ in range(head.n_lines_above):
            file.readline()
        for lines, ending in _blocks(file):
            if ending is not None and parser.is_cut_short(lines[0], ended=bool(ending)):
                notes.append("Dropped a last line that is cut short.")
                break
            blocks.append(parser.parse(lines))
            n_rows += len(blocks[-1])
            check_size(min(len(columns), MAX_CHANNELS), n_rows)
    if parser.n_not_rows:
        notes.append(f"Passed over {parser.n_not_rows:,} lines of text among the rows.")
    table = np.empty((len(columns), n_rows))
    while blocks:  # Freeing each block as it is copied halves the peak of memory.
        block = blocks.pop()
        table[:, n_rows - len(block) : n_rows] = block.T
        n_rows -= len(block)
    return table


class _Parser:
    """NumPy's parser for a block of regular rows, and a slower, forgiving one for any other."""

    def __init__(self, head: Head, columns: list[int], converters: Mapping[int, Converter]) -> None:
        self._head, self._columns, self._width = head, columns, len(head.rows[0])
        self._dialect = head.dialect
        self._converters = [converters.get(column, head.dialect.number) for column in columns]
        self._fast_converters: Any = dict(converters)
        if head.dialect.decimal_comma:
            self._fast_converters = dict(zip(columns, self._converters, strict=True))
        self._numeric = [at for at, column in enumerate(columns) if column not in converters]
        self._last_line = ""
        self.n_not_rows = 0

    def parse(self, lines: list[str]) -> Floats:
        self._last_line = lines[-1]
        delimiter = self._dialect.delimiter
        if delimiter != SPACED_COMMA and self._is_regular(lines):
            try:
                block: Floats = np.loadtxt(
                    lines,
                    delimiter=delimiter,
                    usecols=self._columns,
                    converters=self._fast_converters,
                    comments=None,
                    quotechar='"',
                    ndmin=2,
                )
            except ValueError:
                pass
            else:
                if len(block) == len(lines) and not np.isnan(block[:, self._numeric]).any():
                    return block
        rows = [row for row in map(self._parse_line, lines) if row is not None]
        return np.array(rows, np.float64).reshape(-1, len(self._columns))

    def is_cut_short(self, line: str, ended: bool) -> bool:
        """Whether the last line lacks samples or, if it has no line end, any part of a cell."""
        if delimited.is_blank(line) or delimited.is_comment(line):
            return False
        cells = self._dialect.split(line)
        if len(cells) <= max(self._columns[at] for at in self._numeric):
            return True
        before = self._dialect.split(self._last_line) or self._head.rows[0]
        if ended or len(cells) != len(before):
            return not ended and len(cells) < len(before)
        if not (word := cells[-1]):
            return all(self._head.cells(self._width - 1))
        seen = {*self._head.cells(self._width - 1), before[-1]}
        is_label = len(seen) < len(self._head.rows) / 4
        return is_label and word not in seen and any(other.startswith(word) for other in seen)

    def _is_regular(self, lines: list[str]) -> bool:
        delimiter = self._dialect.delimiter
        if delimiter is None:
            return all(len(line.split()) == self._width for line in lines)
        counts = set(map(str.count, lines, itertools.repeat(delimiter)))
        return counts == {self._width - 1}

    def _parse_line(self, line: str) -> list[float] | None:
        if delimited.is_blank(line) or delimited.is_comment(line):
            return None
        cells = self._dialect.split(line)
        if any(cells[self._width :]) and self._head.headings:  # Its cells cannot be told apart.
            return [math.nan] * len(self._columns)
        cells += [""] * (self._width - len(cells))
        numbers = [cells[self._columns[at]] for at in self._numeric]
        has_words = any(cell.lower() not in MISSING and cell[0].isalpha() for cell in cells)
        if (
            has_words
            and not any(map(self._dialect.is_number, numbers))
            and not _is_number_row(cells, self._dialect)
        ):
            self.n_not_rows += 1
            return None
        return [f(cells[column]) for f, column in zip(self._converters, self._columns, strict=True)]


def _is_number_row(cells: list[str], dialect: Dialect) -> bool:
    """A row whose samples are missing, unlike a repeated heading, still has a time or a NaN."""
    return dialect.is_number(cells[0]) or any(cell.lower() == "nan" for cell in cells)


def _open(path: Path) -> TextIO:
    with path.open("rb") as file:
        encoding = text_encoding(file.read(_HEAD_CHARACTERS))
    return path.open(encoding=encoding, errors="replace")


def _blocks(file: TextIO) -> Iterator[tuple[list[str], str | None]]:
    """Lists of lines, with None. The last line comes alone, with whatever follows it."""
    rest = ""
    while text := file.read(_BLOCK_CHARACTERS):
        text = (rest + text).rstrip("\0")  # A power cut can leave a file padded with zero bytes.
        cut = text.rstrip("\n").rfind("\n") + 1
        rest = text[cut:].rstrip("\n") + "\n" * text.endswith("\n")
        if len(rest) > MAX_LINE_CHARACTERS:
            raise _too_wide()
        if lines := [line for line in text[:cut].split("\n") if line]:
            yield lines, None
    if line := rest.rstrip("\n"):
        yield [line], rest[len(line) :]


def _too_wide() -> InputError:
    return InputError(
        "Its lines are too long for a table with a row for each sample and a column for each "
        "channel. If its rows are channels, save it the other way round, or as an array."
    )


def _data_rows(rows: Mapping[int, list[str]], dialect: Dialect) -> list[int]:
    """The lines that have numbers where most of the later lines do."""
    kinds = {i: [dialect.is_number(cell) for cell in row] for i, row in rows.items()}
    later = list(kinds.values())[len(kinds) // 2 :]
    counts = Counter(column for row in later for column, is_number in enumerate(row) if is_number)
    numeric = [column for column, count in counts.items() if 2 * count >= len(later)]

    def is_data(i: int) -> bool:
        present = [column for column in numeric if column < len(rows[i])]
        gaps = [rows[i][column].lower() for column in present if not kinds[i][column]]
        filled = len(present) - gaps.count("")
        return 2 * filled > len(numeric) and all(cell in MISSING for cell in gaps)

    if data := [i for i in rows if is_data(i)]:
        return data
    raise NoEegError("It holds no EEG: there are no rows of numbers in it.")


def _only_numbers_the_columns(cells: list[str]) -> bool:
    """pandas heads unnamed columns 0, 1, 2 and so on."""
    numbers = cells[1:] if cells[0] == "" else cells
    return len(numbers) > 2 and any(
        numbers == [str(first + i) for i in range(len(numbers))] for first in (0, 1)
    )


def _headings(above: list[str], dialect: Dialect, width: int) -> tuple[list[str], list[str] | None]:
    """Part the lines above the data into titles and headings. Units may have a row of their own."""
    rows = [dialect.split(line.lstrip("#%/ ")) for line in above]
    if dialect.delimiter == SPACED_COMMA:
        rows = [Dialect(",").split(line) for line in above]
    for at in reversed(range(max(len(rows) - 3, 0), len(rows))):
        cells, n_named = rows[at], sum(map(bool, rows[at]))
        n_units = sum(1 for cell in cells if _is_unit(cell))
        if 2 * n_units > n_named and at and len(rows[at - 1]) >= len(cells):
            pairs = itertools.zip_longest(rows[at - 1], cells, fillvalue="")
            merged = [f"{a} ({b.strip('()[]')})" if _is_unit(b) else a for a, b in pairs]
            return above[: at - 1], merged
        is_title = delimited.is_comment(above[at]) and len(cells) != width
        is_title |= sum(":" in cell or "=" in cell for cell in cells) > max(1, n_named / 2)
        if is_title or (n_named < 2 and width > 2) or (n_named < width / 2 and len(cells) >= width):
            continue
        if len(cells) < width - 1 and dialect.delimiter == ",":
            raise InputError(
                f"It has {len(cells)} headings over rows of {width} cells, as when commas are both "
                "the decimal mark and the separator. Export it with decimal points or semicolons."
            )
        if len(cells) >= width - 1:
            return above[:at], cells + [""] * (width - len(cells))
    return above, None


def _is_unit(cell: str) -> bool:
    text = cell.strip("()[]").lower()
    return text in ("s", "ms", "sec") or (text[:1].isalpha() and parse_unit(text) is not None)
