"""Progress bars for long work: on standard error, on a terminal, and only where they were asked for."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_bars: ContextVar[ExitStack | None] = ContextVar("progress_bars", default=None)


@contextmanager
def showing_progress() -> Iterator[None]:
    """Let `track` draw bars inside the block. An interruption clears those that are still open."""
    with ExitStack() as bars:
        token = _bars.set(bars if sys.stderr.isatty() else None)
        try:
            yield
        finally:
            _bars.reset(token)


def track(items: Iterable[T], description: str, total: int | None = None) -> Iterator[T]:
    """Yield `items`, with a bar once they have taken a second."""
    if (bars := _bars.get()) is None:
        yield from items
        return
    from tqdm import tqdm

    yield from bars.enter_context(tqdm(items, desc=description, total=total, delay=1, leave=False, unit=""))
