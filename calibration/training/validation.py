"""How far a model can be trusted: folds and chance."""

from collections import Counter

import numpy as np
from scipy.stats import binom
from sklearn.model_selection import KFold

Fold = tuple[np.ndarray, np.ndarray]


def contiguous_folds(labels: np.ndarray, n_folds: int) -> list[Fold]:
    """(training, test) indices. Each test set is one stretch of time, so drift cannot leak.

    Where the classes come in long blocks, so that such a fold would take most of one, each
    test set is one stretch of every class instead.
    """
    counts = Counter(labels.tolist())
    folds = list(KFold(min(max(n_folds, 2), len(labels))).split(labels))
    if all(
        np.sum(labels[training] == name) >= max(2, 0.4 * count)
        for training, _ in folds
        for name, count in counts.items()
    ):
        return folds
    n_folds = min(max(n_folds, 3), min(counts.values()))
    fold_of = np.empty(len(labels), dtype=int)
    for name, count in counts.items():
        fold_of[labels == name] = np.arange(count) * n_folds // count
    return [(np.flatnonzero(fold_of != k), np.flatnonzero(fold_of == k)) for k in range(n_folds)]


def chance_threshold(labels: np.ndarray, *, alpha: float = 0.05) -> float:
    """The lowest accuracy that guessing reaches with probability under `alpha`.

    The guesser's rate is the commonest class's share (binomial test; Müller-Putz et al. 2008).
    """
    rate = max(Counter(labels.tolist()).values()) / len(labels)
    return float(binom.isf(alpha, len(labels), rate) + 1) / len(labels)
