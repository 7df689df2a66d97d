"""Feature selection by Fisher ratio."""

from collections.abc import Iterator
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from rtbci.errors import UserError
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

    It takes (n_trials, n_features) and gives (n_trials, n_selected).

    Parameters
    ----------
    deviations : float
        How far above the mean ratio a feature must lie, for one class against the rest.
    fallback : int
        How many of a class's best features to keep if none lies that far.

    Attributes
    ----------
    ratios_ : ndarray, shape (n_features,)
        Each feature's highest ratio over the classes.
    selected_ : ndarray, shape (n_selected,)
        The columns that are kept, ascending.
    """

    def __init__(self, *, deviations: float = 2.0, fallback: int = 3) -> None:
        self.deviations = deviations
        self.fallback = fallback

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        features, labels = validate_data(self, X, y)
        if len(np.unique(labels)) < 2:
            raise UserError("Selection needs trials of at least two classes, not one class.")
        ratios = fisher_ratios(features, labels)
        self.ratios_ = ratios.max(axis=0)
        self.selected_ = np.unique(np.concatenate([*self._choose(features, labels, ratios)]))
        return self

    def _choose(
        self, features: np.ndarray, labels: np.ndarray, ratios: np.ndarray
    ) -> Iterator[np.ndarray]:
        """The columns to keep for each class."""
        for row in ratios:
            passing = np.flatnonzero(row > row.mean() + self.deviations * row.std())
            yield passing if len(passing) else np.argsort(-row)[: self.fallback]

    def transform(self, X: np.ndarray) -> np.ndarray:
        check_is_fitted(self)
        return self.pick(validate_data(self, X, reset=False))

    def pick(self, features: np.ndarray) -> np.ndarray:
        """`transform` without its checks, for a live decision."""
        return features[:, self.selected_]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
