"""A map over threads that Ctrl-C can leave at once."""

import threading
from collections.abc import Callable, Iterable
from typing import TypeVar

# On fewer rows than this, threads mostly wait for the interpreter.
MANY_ROWS = 100_000

Job = TypeVar("Job")
Result = TypeVar("Result")


def parallel_map(work: Callable[[Job], Result], jobs: Iterable[Job], threads: int) -> list[Result]:
    """The results in order, or the error of the first job that fails.

    Only the main thread sees signals, so a worker cannot be stopped inside a job. The standard
    executor would wait for it, even at exit. These workers are daemons, and take no further job.
    """
    numbered = list(enumerate(jobs))
    if min(threads, len(numbered)) <= 1:
        return [work(job) for _, job in numbered]
    waiting, stop = iter(numbered), threading.Event()
    results: dict[int, Result] = {}
    errors: dict[int, BaseException] = {}

    def serve() -> None:
        while not stop.is_set() and (task := next(waiting, None)):
            try:
                results[task[0]] = work(task[1])
            except BaseException as error:
                errors[task[0]] = error
                stop.set()

    workers = [threading.Thread(target=serve, daemon=True) for _ in range(min(threads, len(numbered)))]
    try:
        for worker in workers:
            worker.start()
        for worker in workers:
            while worker.is_alive():
                worker.join(0.1)
    finally:
        stop.set()
    if errors:
        raise errors[min(errors)]
    return [results[index] for index, _ in numbered]
