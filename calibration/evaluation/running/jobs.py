"""The unit of work: one subject, and variants that are fitted to the same trials."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from calibration.evaluation.datasets.subjects import Subject, data_digest
from calibration.evaluation.grid import EYES, GridSettings, Variant
from calibration.evaluation.results import Result, accuracy_of
from calibration.evaluation.scenarios import Split, split
from calibration.evaluation.scoring import Answers, EyeControl, answer_cues
from calibration.training.fitting import fit_model
from calibration.training.options import TrainingOptions
from calibration.training.people import person_ids
from calibration.training.trials import Trials, collect_trials
from calibration.training.validation import chance_threshold
from rtbci import progress
from rtbci.decoders.base import FeatureDecoder
from rtbci.engine import EngineOptions
from rtbci.errors import UserError
from rtbci.model import Model
from rtbci.recordings import Recording

# Permutations fitted at a time, which bounds the models in memory.
_BATCH = 25

_opened: dict[tuple[tuple[Path, ...], str], list[Recording]] = {}


@dataclass(frozen=True)
class Job:
    """The variants share their method, measure and bands. `digest` is of the subject's data."""

    subject: Subject
    digest: str
    variants: tuple[Variant, ...]
    settings: GridSettings

    @property
    def label(self) -> str:
        first = self.variants[0]
        return f"{self.subject.name} {Variant(first.method, first.measure).label}"


def open_recordings(job: Job) -> list[Recording]:
    """A subject's jobs follow one another, so the last recordings opened are kept."""
    key = (job.subject.paths, job.digest)
    if (recordings := _opened.get(key)) is None:
        recordings = job.subject.read()
        if data_digest(recordings) != job.digest:
            raise UserError(
                f"The recordings of {job.subject.name} changed, or a worker sees other files under "
                "the same path. Run the evaluation again once they are the same everywhere."
            )
        _opened.clear()
        _opened[key] = recordings
    return recordings


def run_job(job: Job) -> list[Result]:
    """Poor data give results with an `error`, so that other subjects are still evaluated."""
    recordings = open_recordings(job)
    people, results = person_ids(recordings), []
    # One BLAS thread, so that sums are rounded alike however the jobs are spread.
    with threadpool_limits(1, user_api="blas"):
        for scenario in progress.steps(job.settings.scenarios):
            results += _run_scenario(job, scenario, recordings, people)
    return results


def _run_scenario(
    job: Job, scenario: int, recordings: list[Recording], people: list[str]
) -> list[Result]:
    try:
        parts = split(recordings, job.subject.classes, scenario)
        return _Scenario(job, scenario, parts, people).results()
    except UserError as error:
        if len(job.variants) == 1:
            return [Result(job.subject.name, scenario, job.variants[0], error=str(error))]
    # The fault may be one variant's alone, such as pairs that this cap lacks.
    singles = (replace(job, variants=(variant,)) for variant in job.variants)
    return [
        result for one in singles for result in _run_scenario(one, scenario, recordings, people)
    ]


class _Scenario:
    """One scenario of a job. Round 0 has the true labels, and each later round permuted ones."""

    def __init__(self, job: Job, scenario: int, parts: Split, people: list[str]) -> None:
        self._job, self._scenario, self._split, self._people = job, scenario, parts, people
        self._rounds = range(1 + job.settings.permutations)

    def results(self) -> list[Result]:
        if self._job.variants == (EYES,):
            control = EyeControl(self._split)
            if not control.possible:
                return [Result(self._job.subject.name, self._scenario, EYES)]
            labels = [cue.label for cue in control.cues]
            answers = [control.answer(self._permute(labels, k, test=False)) for k in self._rounds]
            return [self._result(EYES, len(labels), answers)]
        variants = self._job.variants
        with progress.part(0.0, 0.05):
            trials = collect_trials(self._split.training, self._options(variants[0]))
        with progress.part(0.05, 1.0):
            batches = [self._rounds[k : k + _BATCH] for k in self._rounds[::_BATCH]]
            answers = [a for batch in progress.steps(batches) for a in self._answer(trials, batch)]
        return [
            self._result(variant, len(trials.cues), answers[index :: len(variants)])
            for index, variant in enumerate(variants)
        ]

    def _options(self, variant: Variant) -> TrainingOptions:
        options = self._job.settings.options_for(variant, self._people)
        return replace(options, classes=self._split.classes)

    def _permute(self, labels: Sequence[str], round_: int, *, test: bool) -> list[str]:
        """The same for every variant and on every worker."""
        if round_ == 0:
            return list(labels)
        person = zlib.crc32(self._job.subject.name.encode(errors="replace"))
        rng = np.random.default_rng([self._job.settings.seed, person, self._scenario, round_, test])
        return [labels[index] for index in rng.permutation(len(labels))]

    def _answer(self, trials: Trials, rounds: range) -> list[Answers]:
        """Round by round, and within each variant by variant."""
        models, told = [], []
        with progress.part(0.0, 0.9):
            for round_ in progress.steps(rounds):
                labels = self._permute(trials.labels.tolist(), round_, test=False)
                cues = [replace(c, label=name) for c, name in zip(trials.cues, labels, strict=True)]
                models += self._fit(replace(trials, cues=cues))
                told += [self._permute(self._split.truth, round_, test=True)] * len(
                    self._job.variants
                )
        options = EngineOptions(adapt=self._job.settings.adapt, learn=self._job.settings.learn)
        with progress.part(0.9, 1.0):
            return answer_cues(models, self._split, options, told)

    def _fit(self, trials: Trials) -> list[Model]:
        """Features are fitted once for variants that differ only in their classifier."""
        models: list[Model] = []
        fitted: dict[str, Model] = {}
        n_fits = len({variant.option_text for variant in self._job.variants})
        for variant in self._job.variants:
            model = fitted.get(variant.option_text)
            if model is not None and isinstance(model.decoder, FeatureDecoder):
                decoder = model.decoder.with_classifier(str(variant.classifier))
                models.append(replace(model, decoder=decoder))
            else:
                with progress.part(len(fitted) / n_fits, min(1, (len(fitted) + 1) / n_fits)):
                    models.append(fit_model(trials, self._options(variant)))
                fitted[variant.option_text] = models[-1]
        return models

    def _result(self, variant: Variant, n_training: int, rounds: Sequence[Answers]) -> Result:
        truth, (true, *others) = self._split.truth, rounds
        return Result(
            self._job.subject.name,
            self._scenario,
            variant,
            classes=sorted(self._split.classes),
            n_training=n_training,
            n_withheld=true.n_withheld,
            n_repeated=self._split.n_repeated,
            chance_threshold=chance_threshold(np.array(truth)),
            truth=truth,
            best=true.best,
            scores=true.scores,
            shuffled=[accuracy_of(answers.best, truth) for answers in others],
            permuted=[
                accuracy_of(answers.best, self._permute(truth, round_, test=True))
                for round_, answers in enumerate(others, start=1)
            ],
        )
