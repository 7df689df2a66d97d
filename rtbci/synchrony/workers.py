"""Threads for long work, with progress, cancellation and an estimate of the time."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any, Self, TypeVar

from rtbci import progress

Task = TypeVar("Task")
Result = TypeVar("Result")

# Work that is expected to take longer than this many seconds says so.
LONG_SECONDS = 10.0


@cache
def _available_cores() -> int:
    from joblib import cpu_count  # Unlike os.cpu_count, it knows of affinity and container limits.

    return cpu_count()


def thread_count() -> int:
    """One thread a core, or NUMBA_NUM_THREADS, which joblib also sets in its workers."""
    wanted = os.environ.get("NUMBA_NUM_THREADS", "").strip()
    return max(1, int(wanted)) if wanted.isdecimal() else _available_cores()


def _in_words(seconds: float) -> str:
    if seconds < 90:
        return f"{5 * max(1, round(seconds / 5))} seconds"
    if seconds < 90 * 60:
        return f"{round(seconds / 60)} minutes"
    return f"{seconds / 3600:.1f} hours"


class Workers:
    """Runs tasks on threads. The calling thread only waits, so Ctrl-C and cancelling reach it.

    `units` is the size of all the work, which may come in several calls of `run`.
    """

    def __init__(self, units: int, description: str) -> None:
        self._units, self._description = units, description
        self._n_threads = thread_count()
        self._pool = ThreadPoolExecutor(self._n_threads, thread_name_prefix="rtbci-search")
        self._done = 0
        self._paces: list[float] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def prepare(self, function: Callable[[Task], None], tasks: Sequence[Task]) -> None:
        """Run tasks that do not count as progress."""
        for _ in self._results(function, tasks):
            self._report(0)

    def run(
        self, function: Callable[[Task], Result], tasks: Sequence[Task], units: Sequence[int]
    ) -> Iterator[Result]:
        """Yield the tasks' results in order."""
        for (result, seconds), size in zip(self._results(function, tasks), units, strict=True):
            self._estimate(seconds / size)
            self._report(size)
            yield result

    def _results(self, function: Callable[[Task], Any], tasks: Sequence[Task]) -> Iterator[Any]:
        def timed(task: Task) -> tuple[Any, float]:
            start = time.perf_counter()
            return function(task), time.perf_counter() - start

        waiting: deque[Future[Any]] = deque()
        for task in tasks:
            waiting.append(self._pool.submit(timed, task))
            if len(waiting) > 4 * self._n_threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()

    def _report(self, size: int) -> None:
        with progress.part(self._done / self._units, (self._done + size) / self._units):
            self._done += size

    def _estimate(self, pace: float) -> None:
        # Each thread's first task may have waited for the compiler, so its second sets the pace.
        self._paces.append(pace)
        if len(self._paces) != 2 * self._n_threads:
            return
        pace = sum(self._paces[self._n_threads :]) / self._n_threads
        seconds = pace * self._units / self._n_threads / max(progress.share_of_whole(), 1e-6)
        if seconds > LONG_SECONDS:
            progress.announce(f"{self._description} should take about {_in_words(seconds)}.")
