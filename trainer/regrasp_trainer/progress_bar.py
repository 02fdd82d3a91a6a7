"""The one progress bar."""

import contextlib
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")

_hidden = ContextVar("hidden", default=False)


def progress(items: Iterable[T], what: str, total: int | None = None) -> Iterable[T]:
    """Iterate, with a bar on standard error once the work has taken a second."""
    if _hidden.get():
        return items
    bar_format = "{desc}: {bar:30} {n_fmt}/{total_fmt} [{elapsed}<{remaining}]"
    return tqdm(items, what, total, delay=1, leave=False, mininterval=0.5, bar_format=bar_format)


@contextlib.contextmanager
def hidden() -> Iterator[None]:
    """Show no bar, for work that is one step of another bar."""
    token = _hidden.set(True)
    try:
        yield
    finally:
        _hidden.reset(token)
