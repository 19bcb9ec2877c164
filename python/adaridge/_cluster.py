"""Work on a Dask cluster. Dask is imported only by those who hand us something of it."""

import sys
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeVar

from adaridge import _extras

# Enough to keep every thread busy, and few enough for the scheduler, which holds their data.
_JOBS_A_THREAD = 4

Job = TypeVar("Job")
Result = TypeVar("Result")


def data_in_tasks() -> Any:
    """A context without Dask's advice to scatter large arguments: scattered data dies with its worker."""
    config = _extras.require("dask.config", "dask")
    return config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"})


def check_client(client: Any) -> None:
    distributed = sys.modules.get("distributed")
    if distributed is None or not isinstance(client, distributed.Client):
        raise TypeError(f"client must be a distributed.Client, not {type(client).__name__}")
    if client.asynchronous:
        raise ValueError("client must not be asynchronous")
    if client.status != "running":
        raise ValueError(f"client must be running, but it is {client.status}")


def cluster_map(client: Any, work: Callable[[Job], Result], jobs: Iterable[Job]) -> list[Result]:
    """The results in order, or the error of the first job that fails."""
    pending: deque[Any] = deque()
    results: list[Result] = []
    try:
        for job in jobs:
            with data_in_tasks():
                pending.append(client.submit(partial(work, job), pure=False))
            # Clusters grow and shrink, so their threads are counted anew.
            while len(pending) > _JOBS_A_THREAD * max(sum(client.nthreads().values()), 1):
                results.append(pending.popleft().result())
        return results + [future.result() for future in pending]
    finally:
        for future in pending:
            future.release()
