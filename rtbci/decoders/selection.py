"""Feature selection by Fisher ratio."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from rtbci.storable import storable


def fisher_ratios(features: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """|μ1 − μ2| / (σ1 + σ2) of each class against the rest, as (class, feature)."""
    rows = []
    for label in np.unique(labels):
        inside, outside = features[labels == label], features[labels != label]
        spread = sum(part.std(axis=0, ddof=int(len(part) > 1)) for part in (inside, outside))
        rows.append(np.abs(inside.mean(axis=0) - outside.mean(axis=0)) / (spread + 1e-12))
    return np.array(rows)


@storable("fisher-selection")
class FisherSelector(TransformerMixin, BaseEstimator):
    """Keep features whose Fisher ratio exceeds the mean by `deviations` standard deviations.

    Where none does for some class, its `fallback` best are kept.
    """

    def __init__(self, *, deviations: float = 2.0, fallback: int = 3) -> None:
        self.deviations = deviations
        self.fallback = fallback

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        ratios = fisher_ratios(np.asarray(X), np.asarray(y))
        kept: set[int] = set()
        for row in ratios:
            passing = np.flatnonzero(row > row.mean() + self.deviations * row.std())
            kept.update(passing if len(passing) else np.argsort(-row)[: self.fallback])
        self.ratios_ = ratios.max(axis=0)
        self.selected_ = np.array(sorted(kept))
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return np.asarray(X)[:, self.selected_]
