"""Scores for unequal classes, where always naming the commonest would earn a high accuracy."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from scipy.stats import norm, rankdata

from rtbci.decoders.statistics.cue_order import FOLD_VARIANCE, CueOrder

# Classes are unequal when the commonest has this many times the trials of the rarest.
_RATIO = 3
_FEWEST_TRIALS = 20


@dataclass(frozen=True)
class BalancedScore:
    """Every class counts alike, however rare. `recalls` is the share found of each.

    `aucs` is the area under the ROC curve for each pair of classes, the rarer first.
    """

    recalls: dict[str, float]
    aucs: dict[tuple[str, str], float]
    order: CueOrder

    @classmethod
    def if_unequal(
        cls,
        truths: Sequence[str],
        answers: Sequence[str | None],
        probabilities: Sequence[Mapping[str, float]],
    ) -> BalancedScore | None:
        """From trials in order of time. One without probabilities favours neither of a pair."""
        counts = Counter(truths)
        if len(truths) < _FEWEST_TRIALS or max(counts.values()) < _RATIO * min(counts.values()):
            return None
        found = Counter(t for t, answer in zip(truths, answers, strict=True) if t == answer)
        names, labels = sorted(counts, key=lambda name: (counts[name], name)), np.array(truths)
        logs = {n: np.log([max(row.get(n, 0.0), 1e-300) for row in probabilities]) for n in names}
        aucs = {
            (a, b): _area(*((logs[a] - logs[b])[labels == name] for name in (a, b)))
            for a, b in combinations(names, 2)
        }
        return cls({n: found[n] / counts[n] for n in names}, aucs, CueOrder.of(labels))

    @classmethod
    def from_training(cls, training: Mapping[str, Any]) -> BalancedScore | None:
        """Of a model's cross-validation."""
        rows = training.get("predictions") or []
        return cls.if_unequal(*([r[k] for r in rows] for k in ("label", "best", "probabilities")))

    @property
    def accuracy(self) -> float:
        return float(np.mean(list(self.recalls.values())))

    @property
    def auc(self) -> float:
        """The mean over the pairs (Hand and Till 2001)."""
        return float(np.mean(list(self.aucs.values())))

    @property
    def guessing(self) -> float:
        return 1 / len(self.recalls)

    @property
    def n_independent(self) -> float:
        """How many trials of equal classes would measure the accuracy as well."""
        sizes = (np.bincount(self.order.blocks[self.order.labels == n]) for n in self.recalls)
        return len(self.recalls) ** 2 / float(sum(np.sum(s**2) / s.sum() ** 2 for s in sizes))

    def threshold(self, *, cross_validated: bool = False, alpha: float = 0.05) -> float:
        """The balanced accuracy that rules out guessing, or above 1 if none would.

        It is a normal bound for the guesser whose score varies most, with a variance of 1/4.
        """
        variance = 0.25 / self.n_independent * (FOLD_VARIANCE if cross_validated else 1)
        bound = self.guessing + float(norm.isf(alpha) * np.sqrt(variance))
        return max(bound, 1.5) if self.order.confounded else bound

    def as_record(self) -> dict[str, Any]:
        pairs = [{"classes": list(pair), "auc": area} for pair, area in self.aucs.items()]
        return {"balanced_accuracy": self.accuracy, "auc": self.auc, "auc_by_pair": pairs}

    def auc_text(self) -> str:
        return ", ".join(f"{area:.2f} for {a} against {b}" for (a, b), area in self.aucs.items())

    def as_text(self) -> str:
        return (
            f"Balanced accuracy {self.accuracy:.1%}, where guessing gets {self.guessing:.0%}. "
            f"AUC {self.auc_text()}."
        )


def _area(higher: np.ndarray, lower: np.ndarray) -> float:
    """The chance that one of `higher` exceeds one of `lower`, with ties as a half."""
    ranks = rankdata(np.concatenate([higher, lower]))[: len(higher)]
    return float((ranks.mean() - (len(higher) + 1) / 2) / len(lower))
