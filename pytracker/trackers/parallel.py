"""Run tasks on any executor: in order, a few at a time, and stopping at once on Ctrl-C."""

import contextlib
import functools
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")
Progress = Callable[[float], None]  # called with the share of the work that is done
WINDOW = 64  # tasks under way, which bounds the memory that their results take


def part_of(progress: Progress | None, start: float, end: float) -> Progress | None:
    """The progress of a stage that makes up this part of the whole."""
    return progress and (lambda share: progress(start + share * (end - start)))


def cores() -> int:
    """The processors that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@functools.cache
def _threads(_process: int) -> Executor:
    """One pool for each process, since a fork leaves the threads behind."""
    return ThreadPoolExecutor(cores(), thread_name_prefix="pytracker")


def ordered(
    function: Callable[[Any], T],
    tasks: Sequence[Any],
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Iterator[T]:
    """`function` of each task, by default on a thread for each core."""
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    window = 4 * cores() if executor is None else max(WINDOW, 4 * cores())
    executor = executor or _threads(os.getpid())
    pending: deque[Future[T]] = deque()
    try:
        for done in range(len(tasks)):
            while len(pending) < window and done + len(pending) < len(tasks):
                pending.append(executor.submit(function, tasks[done + len(pending)]))
            yield pending[0].result()
            pending.popleft()
            if progress:
                progress((done + 1) / len(tasks))
    finally:
        for future in pending:
            with contextlib.suppress(Exception):
                future.cancel()
