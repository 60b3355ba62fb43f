"""Independent tasks, run here or by an executor, under one progress bar."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor, as_completed
from typing import Any, TypeVar

from symqnet.errors import UnsupportedError
from symqnet.progress import track

T = TypeVar("T")


def spread(
    function: Callable[..., T], tasks: Sequence[tuple[Any, ...]], executor: Executor | None, description: str
) -> list[T]:
    """`function(*task)` for each task, in order. An interruption or a failure cancels those not yet begun."""
    if executor is None or len(tasks) == 1:
        return [function(*task) for task in track(tasks, description)]
    futures = []
    try:
        for task in tasks:
            futures.append(executor.submit(function, *task))
        for future in track(as_completed(futures), description, len(futures)):
            future.result()
    except BrokenExecutor:
        raise UnsupportedError("a worker ended before its task did, perhaps for want of memory") from None
    finally:
        for future in futures:
            future.cancel()
    return [future.result() for future in futures]
