"""Run jobs in this process, in several through joblib, or on a Dask cluster."""

import sys
import warnings
from collections.abc import Callable, Generator, Sequence
from contextlib import redirect_stdout
from contextvars import copy_context
from typing import TypeVar

from joblib import Parallel, cpu_count, delayed

from calibration.evaluation.running.jobs import Job
from rtbci import progress
from rtbci.errors import RtbciWarning, UserError

_CONNECT_SECONDS = 10

Outcome = TypeVar("Outcome")
Work = Callable[[Job], Outcome]
Finished = Generator[tuple[int, Outcome], None, None]


def run_jobs(
    work: Work[Outcome], jobs: Sequence[Job], *, n_jobs: int | None, scheduler: str | None
) -> Finished[Outcome]:
    """Yield each job's position and outcome as it ends. `n_jobs=None` is one for each core."""
    if not jobs:
        return
    # One subject's searches use every core by themselves.
    n_processes = min(n_jobs or cpu_count(), len({job.subject.name for job in jobs}))
    if scheduler is None and n_processes == 1:
        for index in progress.steps(range(len(jobs))):
            with progress.part(0.0, 1.0, jobs[index].label):
                outcome = _run_here(work, jobs[index])
            yield index, outcome
        return
    if scheduler is not None:
        finished = _on_cluster(work, jobs, scheduler)
    else:
        parallel = Parallel(n_processes, return_as="generator_unordered", batch_size=1)
        finished = parallel(delayed(_run_in_process)(work, *item) for item in enumerate(jobs))
    try:
        _reach(0.0)
        for count, item in enumerate(finished, start=1):
            yield item
            _reach(count / len(jobs))
    finally:
        with warnings.catch_warnings():
            # joblib warns of the jobs that it cancels, which is what an interruption asks for.
            warnings.simplefilter("ignore")
            finished.close()


def _reach(fraction: float) -> None:
    with progress.part(0.0, fraction):
        pass


def _run_here(work: Work[Outcome], job: Job) -> Outcome:
    """The job gets a bar of its own inside ours, so that its time estimate is for itself."""
    outer = copy_context()
    with progress.reporting(
        lambda fraction, _: outer.run(_reach, fraction),
        lambda message: outer.run(progress.announce, f"{job.label}: {message}"),
    ):
        return work(job)


def _run_in_process(work: Work[Outcome], index: int, job: Job) -> tuple[int, Outcome]:
    def say(message: object) -> None:
        print(f"{job.label}: {message}", file=sys.stderr, flush=True)

    with (
        redirect_stdout(sys.stderr),
        warnings.catch_warnings(),
        progress.reporting(lambda *_: None, say),
    ):
        warnings.simplefilter("default", RtbciWarning)
        warnings.showwarning = lambda message, *_, **__: say(message)
        return index, work(job)


def _on_cluster(work: Work[Outcome], jobs: Sequence[Job], address: str) -> Finished[Outcome]:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise UserError("--scheduler needs Dask: pip install 'rtbci[dask]'.") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UserError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give its address, such as tcp://127.0.0.1:8786."
        ) from error
    with client:
        if not client.nthreads():
            progress.announce(f"Waiting for a worker. Start one with `dask worker {address}`.")
        futures = {client.submit(work, job, pure=False): n for n, job in enumerate(jobs)}
        for future in as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except (KilledWorker, ImportError) as error:
                raise UserError(
                    f"A Dask worker could not run {jobs[futures[future]].label}: {error} "
                    "Workers need the same rtbci, and enough memory."
                ) from error
            yield futures[future], outcome
