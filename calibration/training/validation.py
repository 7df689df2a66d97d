"""How far a model can be trusted: folds, chance, and honest probabilities."""

from collections import Counter

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax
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


def fit_sharpness(scores: np.ndarray, codes: np.ndarray, *, expected: float | None = None) -> float:
    """The factor that makes softmax(factor × scores) fit held-out trials (temperature scaling).

    It stays positive, so no decision changes. A Gaussian prior keeps a few lucky trials from
    promising certainty: it is centred on `expected` where the method knows its own scale.
    """
    scores = scores - scores.mean(axis=1, keepdims=True)
    spread = float(np.sqrt(np.mean(scores**2)))
    if not spread > 0:
        return 1.0
    centre, width = (0.0, 2.0 / spread) if expected is None else (expected, 0.5 * expected)

    def cost(factor: float) -> float:
        likelihood = log_softmax(factor * scores, axis=1)[np.arange(len(codes)), codes].sum()
        return float(0.5 * ((factor - centre) / width) ** 2 - likelihood)

    bounds = (0.01 / spread, 0.01 / spread + centre + 5 * width)
    return float(minimize_scalar(cost, bounds=bounds, options={"xatol": 1e-4 / spread}).x)
