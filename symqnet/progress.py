"""Progress bars for long work: on standard error, on a terminal, and only where they were asked for."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_shown: ContextVar[bool] = ContextVar("progress_shown", default=False)


@contextmanager
def showing_progress() -> Iterator[None]:
    """Let `track` draw bars inside the block."""
    token = _shown.set(sys.stderr.isatty())
    try:
        yield
    finally:
        _shown.reset(token)


def track(items: Iterable[T], description: str, total: int | None = None) -> Iterator[T]:
    """Yield `items`, with a bar once they have taken a second."""
    if not _shown.get():
        yield from items
        return
    from tqdm import tqdm

    with tqdm(items, desc=description, total=total, delay=1, leave=False, unit="") as bar:
        yield from bar
