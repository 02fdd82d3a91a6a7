"""Matching channel names as people write them."""

from collections.abc import Sequence

from regrasp_edge.errors import InputError


def canonical(name: str) -> str:
    """The usual spelling of a scalp position, or the name as it is if it is not one."""
    return name.strip()


def find_channels(wanted: Sequence[str], present: Sequence[str], source: str) -> list[int]:
    """The index in `present` of each wanted channel. `source` names the file or headset."""
    rows = {canonical(name).lower(): row for row, name in enumerate(present)}
    if missing := [name for name in wanted if canonical(name).lower() not in rows]:
        raise InputError(f"{source} has no {', '.join(missing)}. It has: {', '.join(present)}.")
    return [rows[canonical(name).lower()] for name in wanted]
