"""Spreading work over an executor, such as a Dask cluster's."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar

from ..model import InputError
from ..model.errors import shown

if TYPE_CHECKING:
    from concurrent.futures import Executor

T = TypeVar("T")
R = TypeVar("R")
_CONNECT_SECONDS = 4
_WORKER_SECONDS = 10


@contextmanager
def cluster(scheduler: Any) -> Iterator[tuple[Executor | None, int]]:
    """An executor on a Dask cluster, given as an address or a Client, and its number of threads.
    With no scheduler there is no executor."""
    if scheduler is None:
        yield None, 0
        return
    client = _connect(scheduler) if isinstance(scheduler, str) else scheduler
    if not hasattr(client, "get_executor"):
        raise InputError(f"expected an address or a dask.distributed.Client, got {shown(client)}", ("scheduler",))
    try:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(f"the cluster has no workers, after {_WORKER_SECONDS} s", ("scheduler",)) from None
        yield client.get_executor(pure=False), sum(client.nthreads().values())
    finally:
        if client is not scheduler:
            client.close()


def _connect(address: str) -> Any:
    if not re.fullmatch(r"(\w+://)?[^\s/]+:\d{1,5}", address):
        raise InputError(f"expected an address such as tcp://HOST:8786, got {shown(address)}", ("scheduler",))
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a cluster needs Dask. Install the "cluster" extra: pip install ".[cluster]" in a clone', ("scheduler",)
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, OverflowError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address}: {error}. Check the address, and that it is running",
            ("scheduler",),
        ) from None


def as_finished(executor: Executor, task: Callable[[T], R], items: Iterable[T], ahead: int) -> Iterator[R]:
    """Each item's result as it arrives. Only `ahead` items are drawn and in flight at a time."""
    from concurrent.futures import FIRST_COMPLETED, wait

    remaining = iter(items)
    pending = {executor.submit(task, item) for item in islice(remaining, ahead)}
    while pending:
        done, pending = wait(pending, return_when=FIRST_COMPLETED)
        for future in done:
            yield future.result()
        pending |= {executor.submit(task, item) for item in islice(remaining, len(done))}
