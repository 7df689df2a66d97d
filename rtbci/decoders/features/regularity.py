"""Sample, fuzzy and vector-quantized entropy (Velásquez Martínez 2023, section 2.1.4).

Each takes windows shaped (..., sample) and gives (...), in nats. A *template* is `dimension`
consecutive samples. Windows come already scaled, so `tolerance` is in their own unit.
"""

from collections.abc import Callable
from functools import reduce, wraps

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import entr

Entropy = Callable[[np.ndarray, int, float], np.ndarray]

# Windows are taken in batches of this many pairs of samples, which still fit in the cache.
_PAIRS_AT_ONCE = 60_000


def _in_batches(pairs: int) -> Callable[[Entropy], Entropy]:
    """Let a function of (window, sample) take any number of windows, in any shape."""

    def decorate(entropy: Entropy) -> Entropy:
        @wraps(entropy)
        def batched(windows: np.ndarray, dimension: int, tolerance: float) -> np.ndarray:
            rows = np.asarray(windows, dtype=np.float64).reshape(-1, windows.shape[-1])
            count = min(len(rows), 1 + rows.size * rows.shape[1] // pairs)
            values = [entropy(part, dimension, tolerance) for part in np.array_split(rows, count)]
            return np.concatenate(values).reshape(windows.shape[:-1])

        return batched

    return decorate


def _differences(windows: np.ndarray) -> np.ndarray:
    return windows[:, :, None] - windows[:, None, :]


def _template_pairs(of_samples: np.ndarray, length: int, count: int) -> list[np.ndarray]:
    """For each position in a template, (window, template, template) from that of samples."""
    return [of_samples[:, k : k + count, k : k + count] for k in range(length)]


def _log_ratio(similarity: np.ndarray, dimension: int) -> np.ndarray:
    """−ln(A / B), where B sums the similarity of distinct templates, and A of ones a sample longer.

    Two templates are as similar as their least similar samples.
    """
    count = similarity.shape[1] - dimension
    *leading, last = _template_pairs(similarity, dimension + 1, count)
    shorter = reduce(np.minimum, leading)
    # Each template matches itself, and each pair appears twice.
    b, a = ((s.sum(axis=(1, 2)) - count) / 2 for s in (shorter, np.minimum(shorter, last)))
    # With no match the ratio is unknown. The largest that counts can show stands in for it.
    ceiling = np.log(count * (count - 1) / 2)
    found = a > 1e-9
    return np.where(found, np.log(np.where(found, b, 1.0) / np.where(found, a, 1.0)), ceiling)


@_in_batches(_PAIRS_AT_ONCE)
def sample_entropy(windows: np.ndarray, dimension: int, tolerance: float) -> np.ndarray:
    """−ln(A / B), with templates alike when no sample differs by `tolerance` (equation 2.12a)."""
    return _log_ratio(np.abs(_differences(windows)) < tolerance, dimension)


@_in_batches(_PAIRS_AT_ONCE)
def fuzzy_entropy(windows: np.ndarray, dimension: int, tolerance: float) -> np.ndarray:
    """−ln(A / B), with the likeness exp(−d² / tolerance) of templates whose samples differ by ≤ d.

    This is equation 2.12b with the minus sign that it lacks.
    """
    return _log_ratio(np.exp(_differences(windows) ** 2 / -tolerance), dimension)


def _squared_distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """From (window, a, dimension) and (window, b, dimension) to (window, a, b)."""
    squares = ((first[:, :, None, k] - second[:, None, :, k]) ** 2 for k in range(first.shape[2]))
    return reduce(np.add, squares)


def _codebook(templates: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """In time order, a template becomes a code if no code so far is near it (algorithm 1).

    Gives (window, code, dimension), padded to one size, and which of the codes are real.
    """
    rows = np.arange(len(templates))
    uncovered = np.ones(templates.shape[:2], dtype=bool)
    codes, real = [], []
    while (unfinished := uncovered.any(axis=1)).any():
        code = templates[rows, uncovered.argmax(axis=1)]
        uncovered &= _squared_distances(code[:, None], templates)[:, 0] > tolerance
        codes.append(code)
        real.append(unfinished)
    return np.stack(codes, axis=1), np.stack(real, axis=1)


@_in_batches(5 * _PAIRS_AT_ONCE)  # Only a fraction of the templates become codes.
def quantized_entropy(windows: np.ndarray, dimension: int, tolerance: float) -> np.ndarray:
    """−Σ p ln p over a codebook of templates, with p ∝ likelihood × prior (equations 2.13, 2.14).

    Template x belongs to code c by γ = exp(−‖x − c‖² / 2·tolerance). The prior is the mean γ. The
    likelihood is the mean of exp(−‖x − μ‖² / 2σ²), with μ and σ² the moments weighted by γ.
    """
    templates = sliding_window_view(windows, dimension, axis=1)[:, :-1]
    codes, real = _codebook(templates, tolerance)
    membership = np.exp(_squared_distances(codes, templates) / (-2 * tolerance))
    weights = membership / membership.sum(axis=2, keepdims=True)
    from_mean = _squared_distances(weights @ templates, templates)
    variance = np.maximum(np.sum(weights * from_mean, axis=2, keepdims=True), 1e-12)
    likelihood = np.exp(from_mean / (-2 * variance)).mean(axis=2)
    posterior = real * likelihood * membership.mean(axis=2)
    return entr(posterior / posterior.sum(axis=1, keepdims=True)).sum(axis=1)
