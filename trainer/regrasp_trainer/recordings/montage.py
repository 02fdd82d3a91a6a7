"""Which of a file's signals are EEG, and what to call them."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from regrasp_edge.channels import canonical, channel_key, find_channels, list_names, position
from regrasp_edge.channels import split_unit as split_heading
from regrasp_edge.errors import InputError
from regrasp_trainer.recordings.contents import NoEegError
from regrasp_trainer.recordings.limits import check_size
from regrasp_trainer.recordings.options import ReadOptions

_NOT_EEG = re.compile(
    r"(?<![a-z])(\w?eog\w*|e[ckm]g\w*|acc(el\w*)?_?[xyz]?|gyro\w*|mag(net\w*)?_?[xyz]?|aux\w*"
    r"|count(er)?|index|idx|samples?|package\w*|packet\w*|serial|time\w*|\w*timestamp|date\w*"
    r"|batt\w*|interpolated?|(raw)?cq|eq|pow|pm|mot|status|\w?trig\w*|stim?\w*|marker\w*|events?"
    r"|sync|(re)?ref(erence)?$|gnd|ground|digital|analog|other|not used|unnamed|ergo\w*|erg|gsr"
    r"|resp\w*|plet\w*|temp\w*|ppg|spo2|pulse|photic|impedance|quality|valid\w*|annotations?"
    r"|fw\w*|subject|participant|patient|session|run|trial|epoch|label|class|stage|flag|id"
    r"|sampling rate|delta|theta|alpha|beta|gamma|attention|meditation|hsi)(?![a-z])"
)
_NUMBERED = re.compile(r"[a-z]*(?:[\s_#.:-]*(?:ch|channel))?[\s_#.:-]*\d+", re.IGNORECASE)
_REFERENCED = re.compile(r"(?<=[a-z\d])\s?-\s?ref$")


@dataclass(frozen=True)
class Montage:
    rows: list[int]  # Of the EEG among the file's signals.
    names: list[str]
    others: list[str]  # The signals that are not EEG.
    notes: list[str]


def unnamed(count: int) -> list[str]:
    return [f"ch{number}" for number in range(1, count + 1)]


def pick_eeg(
    signals: Sequence[str], options: ReadOptions, not_eeg: Collection[int] = ()
) -> Montage:
    """Find, rename and choose the EEG. `not_eeg` are rows that the file itself marks as such.

    Renaming a signal makes it EEG, whatever it is called.
    """
    names = [_plain(name) or f"ch{row + 1}" for row, name in enumerate(signals)]
    rows = _eeg_rows(names, [row for row in range(len(names)) if row not in not_eeg])
    notes = _socket_notes([names[row] for row in rows])
    renamed = _renames(names, rows, options)
    rows = sorted({*rows, *renamed})
    if not rows:
        raise NoEegError(
            f"It holds no EEG. It has: {list_names(names) or 'no signals'}. "
            "If one of these is EEG, name its position, as in --rename NAME=C3."
        )
    check_size(len(rows), 0)
    taken = {channel_key(name) for name in renamed.values()}
    seen = Counter(taken)
    final = []
    for row in rows:
        name = canonical(renamed.get(row, names[row]))
        if row not in renamed:
            seen[channel_key(name)] += 1
            if (nth := seen[channel_key(name)]) > 1:
                notes.append(f"Another channel is also {name}, so {signals[row]} is {name}#{nth}.")
                name = f"{name}#{nth}"
        final.append(name)
    others = [name for row, name in enumerate(names) if row not in rows]
    has_preferred = {*map(channel_key, options.preferred)} <= {*map(channel_key, final)}
    wanted = options.channels or (options.preferred if has_preferred else ())
    if not wanted:
        return Montage(rows, final, others, notes)
    chosen = list(dict.fromkeys(find_channels(wanted, final, "It")))
    return Montage([rows[i] for i in chosen], [final[i] for i in chosen], others, notes)


def _plain(name: str) -> str:
    return "".join(filter(str.isprintable, split_heading(name)[0]))[:64]


def _eeg_rows(names: list[str], rows: list[int]) -> list[int]:
    placed = {row for row in rows if _is_placed(names[row])}
    rest = [
        row
        for row in rows
        if row not in placed and not _NOT_EEG.search(_REFERENCED.sub("", names[row].lower()))
    ]
    # Beside scalp positions or numbered channels, a name of another kind is something else.
    numbered = [row for row in rest if _NUMBERED.fullmatch(names[row])]
    if len(numbered) > max(len(placed), len(rest) / 2):
        rest = numbered
    elif placed:
        rest = [row for row in numbered if names[row].lower().startswith("eeg")]
    return sorted([*placed, *rest])


def _is_placed(name: str) -> bool:
    """Whether this is a scalp position, or a derivation between two."""
    first, _, second = name.rpartition("-")
    return bool(position(name) or (position(first) and position(second)))


def _socket_notes(names: list[str]) -> list[str]:
    if {"A3", "B3", "C3"} <= set(names):
        return [
            "Names such as A3, B3 and C3 are an amplifier's sockets here, not scalp positions. "
            "Name the positions with --rename."
        ]
    return []


def _renames(names: list[str], eeg_rows: list[int], options: ReadOptions) -> dict[int, str]:
    """Row: new name. One set of renames must serve files that need none of them."""
    rows = {channel_key(name): row for row, name in reversed(list(enumerate(names)))}
    remembered = options.earlier.options.renames if options.earlier else {}
    renamed: dict[int, str] = {}
    for old, new in (remembered | options.renames).items():
        typed, has_new = old in options.renames, channel_key(new) in rows
        row = rows.get(channel_key(_plain(old)))
        if row is None and old.isdecimal() and 1 <= int(old) <= len(eeg_rows) and not has_new:
            row = eeg_rows[int(old) - 1]
            if not typed and position(names[row]):
                continue
        if row is None and typed and not has_new:
            raise InputError(f"It has no {old} to rename. It has: {list_names(names)}.")
        if row is None or (not typed and has_new and not options.saved_as_before):
            continue
        renamed = {r: n for r, n in renamed.items() if channel_key(n) != channel_key(new)}
        renamed[row] = new
    return renamed
