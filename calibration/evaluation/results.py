"""One subject's result in one scenario, and the means over subjects."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from scipy.stats import mannwhitneyu

from calibration.evaluation.grid import EYES, Variant


def accuracy_of(best: Sequence[str | None], truth: Sequence[str]) -> float:
    """A cue with no answer counts as wrong."""
    return sum(answer == label for answer, label in zip(best, truth, strict=True)) / len(truth)


def roc_auc(
    scores: Sequence[Sequence[float] | None], truth: Sequence[str], classes: Sequence[str]
) -> float | None:
    """The mean over classes of the area against the rest. A cue with no scores favours none."""
    table = np.array([[0.0] * len(classes) if row is None else row for row in scores])
    areas = []
    for name, column in zip(classes, table.T, strict=True):
        inside = np.array(truth) == name
        if inside.any() and not inside.all():
            wins = mannwhitneyu(column[inside], column[~inside], method="asymptotic").statistic
            areas.append(wins / inside.sum() / (~inside).sum())
    return float(np.mean(areas)) if areas else None


def permutation_p(observed: float, null: Sequence[float]) -> float | None:
    """The share of permutations that did as well, counting the true labels as one of them."""
    as_good = sum(value >= observed - 1e-9 for value in null)
    return (1 + as_good) / (1 + len(null)) if null else None


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(np.mean(known)) if known else None


def _variant_record(variant: Variant) -> dict[str, Any]:
    return asdict(variant) | {"options": dict(variant.options)}


@dataclass(frozen=True)
class Result:
    """`truth`, `best` and `scores` have an entry for each test cue; scores follow `classes`.

    For each permutation, `shuffled` is the accuracy after training on permuted labels, and
    `permuted` the same with the test labels permuted too. With an `error` there are no figures.
    """

    subject: str
    scenario: int
    variant: Variant
    classes: list[str] = field(default_factory=list)
    n_training: int = 0
    n_withheld: int = 0
    chance_threshold: float | None = None
    truth: list[str] = field(default_factory=list)
    best: list[str | None] = field(default_factory=list)
    scores: list[list[float] | None] = field(default_factory=list)
    shuffled: list[float] = field(default_factory=list)
    permuted: list[float] = field(default_factory=list)
    error: str | None = None
    n_repeated: int = 0

    @property
    def accuracy(self) -> float | None:
        return accuracy_of(self.best, self.truth) if self.truth else None

    @property
    def auc(self) -> float | None:
        return roc_auc(self.scores, self.truth, self.classes) if self.truth else None

    def as_record(self) -> dict[str, Any]:
        return {
            "type": "result",
            "subject": self.subject,
            "scenario": self.scenario,
            **_variant_record(self.variant),
            "accuracy": self.accuracy,
            "auc": self.auc,
            "chance_threshold": self.chance_threshold,
            "p_value": permutation_p(self.accuracy or 0.0, self.permuted),
            "shuffled_accuracy": _mean(self.shuffled),
            "n_training": self.n_training,
            "n_test": len(self.truth),
            "n_withheld": self.n_withheld,
            "error": self.error,
            "n_repeated": self.n_repeated,
        }


@dataclass(frozen=True)
class Mean:
    """One variant in one scenario, over the subjects for whom it could be run."""

    scenario: int
    variant: Variant
    results: list[Result]

    @property
    def accuracies(self) -> list[float]:
        return [accuracy_of(result.best, result.truth) for result in self.results]

    def as_record(self) -> dict[str, Any]:
        accuracy = float(np.mean(self.accuracies))
        null = np.mean([result.permuted for result in self.results], axis=0).tolist()
        return {
            "type": "mean",
            "scenario": self.scenario,
            **_variant_record(self.variant),
            "accuracy": accuracy,
            "accuracy_sd": float(np.std(self.accuracies, ddof=1)) if self.results[1:] else None,
            "auc": _mean(result.auc for result in self.results),
            "p_value": permutation_p(accuracy, null),
            "shuffled_accuracy": _mean(_mean(result.shuffled) for result in self.results),
            "n_subjects": len(self.results),
        }


def means_of(results: Sequence[Result]) -> list[Mean]:
    """In the order in which the variants come, with the eyes last."""
    groups: dict[tuple[str, int], list[Result]] = {}
    for result in sorted(results, key=lambda result: result.variant == EYES):
        group = groups.setdefault((result.variant.label, result.scenario), [])
        if result.truth:
            group.append(result)
    return [Mean(group[0].scenario, group[0].variant, group) for group in groups.values() if group]
