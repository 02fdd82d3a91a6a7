"""Whose device this is."""

import re

from regrasp_edge.errors import InputError


def pseudonym(text: str) -> str:
    """Check a pseudonym as typed."""
    if not re.fullmatch(r"\w[\w.-]{0,39}", text.strip()):
        raise InputError(
            f"{text[:60]!r} cannot be a pseudonym. Use up to 40 letters, digits, dots and "
            "dashes, such as P017, and never a real name."
        )
    return text.strip()
