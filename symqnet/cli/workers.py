"""The processes that a command spreads large work over. None starts until the first task is given."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

# Each worker holds its own tables, so memory limits the default before the cores do.
_MOST_BY_DEFAULT = 4


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _start_worker() -> None:
    # The parent reports an interruption, once.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


@contextmanager
def worker_pool(jobs: int | None) -> Iterator[Executor | None]:
    """A pool of `jobs` processes, by default one a core. On a failure they are stopped, not waited for."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    jobs = min(jobs or _MOST_BY_DEFAULT, cores)
    try:
        pool = ProcessPoolExecutor(jobs, initializer=_start_worker) if jobs > 1 else None
    except (OSError, NotImplementedError):
        # Some sandboxes have no semaphores.
        pool = None
    if pool is None:
        yield None
        return
    others = set(multiprocessing.active_children())
    try:
        yield pool
    except BaseException:
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
