"""Evaluate a grid over subjects, doing only what has not been done before."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from calibration.evaluation.datasets.subjects import Subject, data_digest
from calibration.evaluation.grid import EYES, GridSettings, Variant
from calibration.evaluation.results import Result
from calibration.evaluation.running.jobs import Job, run_job
from calibration.evaluation.running.store import Store
from calibration.evaluation.running.workers import run_jobs
from rtbci import progress


def evaluate(
    subjects: Sequence[Subject],
    variants: Sequence[Variant],
    settings: GridSettings,
    *,
    folder: Path | None = None,
    restart: bool = False,
    n_jobs: int | None = None,
    scheduler: str | None = None,
) -> list[Result]:
    """Results by subject, variant and scenario, each subject's eye-only control last.

    Each is kept in `folder` as it ends. Unless `restart`, those found there are not made again.
    """
    store, variants = Store(folder, settings), [*variants, EYES]
    done: dict[tuple[str, str, int], Result] = {}
    jobs: list[Job] = []
    kinds = {variant.label: _kind_of_job(variant) for variant in variants}
    with progress.part(0.0, 0.02, "Reading the recordings"):
        for subject in progress.steps(subjects):
            digest = data_digest(subject.read())
            wanted: dict[str, list[tuple[Variant, int]]] = {}
            for variant in variants:
                for scenario in settings.scenarios:
                    result = None if restart else store.load(subject, digest, scenario, variant)
                    if result is not None:
                        done[subject.name, variant.label, scenario] = result
                    else:
                        wanted.setdefault(kinds[variant.label], []).append((variant, scenario))
            jobs += [_job(subject, digest, group, settings) for group in wanted.values()]
    if done:
        total = len(subjects) * len(variants) * len(settings.scenarios)
        progress.announce(f"{len(done)} of {total} results are kept from an earlier run.")
    with (
        progress.part(0.02, 1.0, "Evaluating"),
        closing(run_jobs(run_job, jobs, n_jobs=n_jobs, scheduler=scheduler)) as finished,
    ):
        for index, results in finished:
            for result in results:
                store.save(jobs[index].subject, jobs[index].digest, result)
                done[result.subject, result.variant.label, result.scenario] = result
    return [
        done[subject.name, variant.label, scenario]
        for subject in subjects
        for variant in variants
        for scenario in settings.scenarios
    ]


def _kind_of_job(variant: Variant) -> str:
    """Variants that agree in this share their trials. A measure alone can take minutes."""
    bands = () if variant == EYES else variant.example_decoder().bands
    return repr((variant.method, variant.measure, bands))


def _job(
    subject: Subject, digest: str, wanted: Sequence[tuple[Variant, int]], settings: GridSettings
) -> Job:
    variants = {variant.label: variant for variant, _ in wanted}
    scenarios = tuple(sorted({scenario for _, scenario in wanted}))
    return Job(subject, digest, tuple(variants.values()), replace(settings, scenarios=scenarios))
