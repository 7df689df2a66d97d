"""Two-sample t tests of features, and selection by them."""

from collections.abc import Iterator

import numpy as np
from scipy.special import stdtr
from scipy.stats import false_discovery_control

from rtbci.decoders.selection import FisherSelector
from rtbci.storable import storable


def two_sample_t(features: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Student's t of each column of (trial, feature): the trials `inside` against the rest.

    Unlike `scipy.stats.ttest_ind`, it gives 0 and no warning for a constant feature.
    """
    first, second = features[inside], features[~inside]
    squares = len(first) * first.var(axis=0) + len(second) * second.var(axis=0)
    variance = squares / max(len(features) - 2, 1) * (1 / len(first) + 1 / len(second))
    return (first.mean(axis=0) - second.mean(axis=0)) / (np.sqrt(variance) + 1e-12)


@storable("significance-selection")
class SignificanceSelector(FisherSelector):
    """Keep features that differ between a class and the rest, at a false discovery rate `alpha`.

    The correction is Benjamini and Hochberg's (1995). Where no feature passes for some class,
    its `fallback` most significant are kept.
    """

    def __init__(self, *, alpha: float = 0.05, fallback: int = 10) -> None:
        self.alpha = alpha
        self.fallback = fallback

    def _choose(
        self, features: np.ndarray, labels: np.ndarray, ratios: np.ndarray
    ) -> Iterator[np.ndarray]:
        for label in np.unique(labels):
            t = np.abs(two_sample_t(features, labels == label))
            corrected = false_discovery_control(2 * stdtr(max(len(labels) - 2, 1), -t))
            passing = np.flatnonzero(corrected < self.alpha)
            yield passing if len(passing) else np.argsort(-t, kind="stable")[: self.fallback]
