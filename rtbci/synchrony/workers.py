"""Threads for long work, with progress, cancellation and an estimate of the time."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from typing import Self, TypeVar

from rtbci import progress

Task = TypeVar("Task")
Result = TypeVar("Result")

# Work that is expected to take longer than this many seconds says so.
LONG_SECONDS = 10.0
_TIMING_SECONDS = 0.5
_POLL_SECONDS = 0.1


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

    `units` is the size of all the work, which the tasks count off with `advance`.
    """

    def __init__(self, units: float, description: str) -> None:
        self._units, self._description = units, description
        self._n_threads = thread_count()
        self._pool = ThreadPoolExecutor(self._n_threads, thread_name_prefix="rtbci-search")
        self._lock = threading.Lock()
        self._done = self._reported = 0.0
        self._history: list[tuple[float, float]] = []
        self._stopped = self._estimated = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._stopped = True
        self._pool.shutdown(cancel_futures=True)

    def advance(self, units: float) -> None:
        """Count work as done, from any thread. It ends the task if the work was given up."""
        if self._stopped:
            raise progress.Cancelled
        with self._lock:
            self._done += units
            if not self._estimated:
                self._history.append((time.perf_counter(), self._done))

    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> list[Result]:
        """The tasks' results, in order."""
        results = []
        waiting: deque[Future[Result]] = deque()
        for task in tasks:
            waiting.append(self._pool.submit(function, task))
            if len(waiting) > 8 * self._n_threads:
                results.append(self._await(waiting.popleft()))
        return results + [self._await(future) for future in waiting]

    def _await(self, future: Future[Result]) -> Result:
        finished = False
        while not finished:
            finished = future.done() or bool(wait([future], _POLL_SECONDS).done)
            self._estimate()
            before, self._reported = self._reported, min(self._done / self._units, 1.0)
            with progress.part(before, self._reported):
                pass
        return future.result()

    def _estimate(self) -> None:
        # Each thread's first two steps may wait for the compiler, so timing starts after them.
        if self._estimated or len(self._history) < 4 * self._n_threads:
            return
        (start, done_then), (now, done) = self._history[2 * self._n_threads - 1], self._history[-1]
        if now - start < _TIMING_SECONDS and done < self._units:
            return
        self._estimated = True
        whole_job = self._units / max(progress.share_of_whole(), 1e-6)
        seconds = (now - start) * whole_job / (done - done_then)
        if seconds > LONG_SECONDS:
            message = f"{self._description} should take about {_in_words(seconds)}."
            progress.announce(message, once="duration")
