"""The one progress bar."""

from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")


def progress(items: Iterable[T], what: str, total: int | None = None) -> Iterable[T]:
    """Iterate, with a bar on standard error once the work has taken a second."""
    bar_format = "{desc}: {bar:30} {n_fmt}/{total_fmt} [{elapsed}<{remaining}]"
    return tqdm(items, what, total, delay=1, leave=False, mininterval=0.5, bar_format=bar_format)
