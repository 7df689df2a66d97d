"""Gather what the cohort report needs from an evaluation."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

from calibration.evaluation import cohort
from calibration.evaluation.datasets.subjects import Subject, data_digest
from calibration.evaluation.grid import GridSettings, Variant
from calibration.evaluation.results import Result
from calibration.evaluation.running.jobs import Job, open_recordings
from calibration.evaluation.running.workers import run_jobs
from calibration.evaluation.scenarios import split
from calibration.training.fitting import fit_model
from calibration.training.people import person_ids
from calibration.training.trials import collect_trials
from rtbci import progress
from rtbci.recordings import Event, Recording


def cohort_report(
    subjects: Sequence[Subject],
    variant: Variant,
    results: Sequence[Result],
    settings: GridSettings,
    *,
    n_jobs: int | None = None,
    scheduler: str | None = None,
) -> cohort.CohortReport:
    """For one variant in the last scenario. Only the accuracy comes from the test trials."""
    scenario = settings.scenarios[-1]
    accuracy = {
        result.subject: result.accuracy
        for result in results
        if (result.variant, result.scenario) == (variant, scenario) and result.accuracy is not None
    }
    jobs = [
        Job(subject, data_digest(subject.read()), (variant,), settings)
        for subject in subjects
        if subject.name in accuracy
    ]
    with (
        progress.part(0.0, 0.85),
        closing(run_jobs(_summarize, jobs, n_jobs=n_jobs, scheduler=scheduler)) as finished,
    ):
        found = dict(finished)
    people = [replace(found[n], accuracy=accuracy[found[n].name]) for n in range(len(jobs))]
    with progress.part(0.85, 1.0):
        return cohort.build_cohort_report(
            people, description=f"{variant.label}, scenario {scenario}"
        )


def _summarize(job: Job) -> cohort.SubjectSummary:
    subject, recordings = job.subject, open_recordings(job)
    parts = split(recordings, subject.classes, job.settings.scenarios[-1])
    options = job.settings.options_for(job.variants[0], person_ids(recordings))
    options = replace(options, classes=parts.classes)
    model = fit_model(collect_trials(parts.training, options), options)
    seen = [*(_as_baseline(subject.reader(path)) for path in subject.baselines), *parts.training]
    return cohort.summarize_subject(subject.name, model, seen, accuracy=0.0)


def _as_baseline(recording: Recording) -> Recording:
    events = (Event(0, "baseline_start"), Event(recording.n_samples - 1, "baseline_end"))
    return replace(recording, events=events)
