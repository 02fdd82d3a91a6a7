"""Matching channel names as people write them."""

import re
from collections.abc import Sequence

from regrasp_edge.errors import InputError

_ROWS = [
    "N",
    "NFp",
    "Fp",
    "AFp",
    "AF",
    "AFF",
    "F",
    "FFC",
    "FFT",
    "FC",
    "FT",
    "FCC",
    "FTT",
    "C",
    "T",
    "CCP",
    "TTP",
    "CP",
    "TP",
    "CPP",
    "TPP",
    "P",
    "PPO",
    "PO",
    "POO",
    "O",
    "OI",
    "I",
]
_ROW_SPELLINGS = {row.lower(): row for row in _ROWS}
_POSITION = re.compile(rf"({'|'.join(_ROWS)})(z|10|[1-9])(h?)", re.IGNORECASE)
_EAR = re.compile(r"[AM][12]", re.IGNORECASE)
_TYPE_PREFIX = re.compile(r"eeg[\s._:-]*", re.IGNORECASE)
_UNIT_SUFFIX = re.compile(r"(?:\s?[(\[]|[\s_/])([nuµμm]?V|(?:micro|milli)?volts?)[)\]]?$", re.I)
_REFERENCE = re.compile(
    r"\s?[-:_/]\s?(ref\w*|le|ar|avg?|car|gnd|[am][12](\+?[am][12])?)$", re.IGNORECASE
)
_GRAZ_BIPOLAR = re.compile(r"\+?(\w+)a\s?-\s?\1p", re.IGNORECASE)  # In front of and behind a site.
_RENAMED_IN_10_10 = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_MAX_LISTED = 70


def position(name: str) -> str | None:
    """The scalp position that a name stands for, in its usual spelling, if it stands for one.

    A derivation between two scalp positions, such as C3-P3, is neither of them.
    """
    text = split_unit(name)[0].strip("'\"")
    if prefix := _TYPE_PREFIX.match(text):
        text = text[prefix.end() :]
    text = _REFERENCE.sub("", text.strip(". ()[]"))
    if bipolar := _GRAZ_BIPOLAR.fullmatch(text):
        text = bipolar[1]
    if found := _POSITION.fullmatch(text):
        return _ROW_SPELLINGS[found[1].lower()] + (found[2] + found[3]).lower()
    return text.upper() if _EAR.fullmatch(text) else None


def split_unit(name: str) -> tuple[str, str | None]:
    """Part a heading such as `C3 (uV)` into the name and the unit."""
    text = " ".join(name.replace("\0", " ").split())
    found = _UNIT_SUFFIX.search(text)
    return (text[: found.start()].strip(), found[1]) if found and found.start() else (text, None)


def canonical(name: str) -> str:
    """The usual spelling of a scalp position, or the name as it is if it is not one."""
    return position(name) or name.strip()


def channel_key(name: str) -> str:
    """Equal for two names of one channel."""
    key = " ".join(canonical(name).lower().split())
    return _RENAMED_IN_10_10.get(key, key)


def find_channels(wanted: Sequence[str], present: Sequence[str], source: str) -> list[int]:
    """The index in `present` of each wanted channel. `source` names the file or headset."""
    rows = {channel_key(name): row for row, name in reversed(list(enumerate(present)))}
    if missing := [name for name in wanted if channel_key(name) not in rows]:
        raise InputError(
            f"{source} has no {', '.join(missing)}. It has: {list_names(present)}. If one of these "
            f"is {missing[0]}, say which: --rename NAME={missing[0]} for a file, or for a headset "
            "'positions' under [headset] in the state directory's config.toml."
        )
    return [rows[channel_key(name)] for name in wanted]


def list_names(names: Sequence[str]) -> str:
    """Names for a message, cut short if there are very many."""
    more = f" and {len(names) - _MAX_LISTED} more" if len(names) > _MAX_LISTED else ""
    return ", ".join(name[:40] for name in names[:_MAX_LISTED]) + more
