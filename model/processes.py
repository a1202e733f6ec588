"""Worker processes on this machine."""

from __future__ import annotations

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from concurrent.futures import Executor


@contextmanager
def local_processes(jobs: int) -> Iterator[Executor]:
    """Unlike the standard library's pool, this one needs no `__main__` guard in the user's script."""
    from loky import ProcessPoolExecutor  # type: ignore[import-untyped]

    # Ctrl-C reaches every process in the terminal. Only the parent should act on it.
    pool = ProcessPoolExecutor(jobs, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN))
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)
