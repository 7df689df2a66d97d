"""Covariances and common spatial patterns (CSP), as plain arrays that a model file can hold."""

import numpy as np
from scipy.linalg import eigh

from rtbci.errors import UserError

# Directions with less than this share of the strongest one's variance are rounding error.
_RANK_TOLERANCE = 1e-10
_SMALLEST_POWER = 1e-20


def covariances(trials: np.ndarray) -> np.ndarray:
    """X Xᵀ / N of band-passed (..., channel, sample), as (..., channel, channel)."""
    return trials @ trials.swapaxes(-1, -2) / trials.shape[-1]


def signal_subspace(covariance: np.ndarray) -> np.ndarray:
    """Orthonormal rows (rank, channel) that span the signal.

    A common average, a removed component and a bridged electrode each cost one dimension.
    """
    variances, axes = np.linalg.eigh(covariance)
    if not variances[-1] > 0:
        raise UserError("The trials are flat on every channel. Check the electrodes.")
    return np.ascontiguousarray(axes[:, variances > _RANK_TOLERANCE * variances[-1]].T)


def shrunk(matrices: np.ndarray, n_samples: int) -> np.ndarray:
    """Oracle approximating shrinkage of (..., p, p) covariances, as scikit-learn's `oas`.

    S becomes (1 − ρ) S + ρ μ I, where μ = tr S / p, α is the mean of the squared entries, and
    ρ = min(1, (α + μ²) / ((N + 1)(α − μ²/p))) (Chen, Wiesel, Eldar and Hero 2010).
    """
    size = matrices.shape[-1]
    level = np.trace(matrices, axis1=-2, axis2=-1)[..., None, None] / size
    squares = np.mean(matrices**2, axis=(-2, -1), keepdims=True)
    above, below = squares + level**2, (n_samples + 1) * (squares - level**2 / size)
    amount = np.divide(above, below, out=np.ones_like(above), where=below > above)
    return (1 - amount) * matrices + (amount * level + _SMALLEST_POWER) * np.eye(size)


def csp_spectrum(own: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Every CSP filter of two covariances, (filter, channel), from weakest to strongest in `own`.

    They solve Σ₁w = λ(Σ₁ + Σ₂)w (Ramoser, Müller-Gerking and Pfurtscheller 2000).
    """
    return eigh(own, own + other)[1].T


def csp_filters(
    matrices: np.ndarray, labels: np.ndarray, *, per_end: int = 3, n_samples: int | None = None
) -> np.ndarray:
    """Spatial filters (filter, channel), from each trial's covariance (trial, channel, channel).

    `per_end` come from each end of the spectrum, alternately and most extreme first, the first
    being strongest in the first class. There are fewer where the rank is lower. With more than two
    classes, each gets such a set against the rest. Given `n_samples`, covariances are `shrunk`.
    """
    basis = signal_subspace(matrices.mean(axis=0))
    reduced = basis @ matrices @ basis.T
    if n_samples is not None:
        reduced = shrunk(reduced, n_samples)
    rank, labels = len(basis), np.asarray(labels)
    ends = [index for step in range(rank) for index in (rank - 1 - step, step)]
    classes = np.unique(labels)
    filters = []
    for label in classes[:1] if len(classes) == 2 else classes:
        own, other = reduced[labels == label].mean(axis=0), reduced[labels != label].mean(axis=0)
        filters.append(csp_spectrum(own, other)[ends[: min(2 * per_end, rank)]])
    return np.concatenate(filters) @ basis


def spatial_patterns(filters: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """How each filter's source shows on the scalp, (filter, channel): Σw / wᵀΣw (Haufe 2014)."""
    projected = filters @ covariance
    return projected / np.sum(projected * filters, axis=1, keepdims=True)


def log_power(signals: np.ndarray) -> np.ndarray:
    """The logarithm of the mean square along the last axis, finite for a flat signal too."""
    return np.log(np.mean(signals**2, axis=-1) + _SMALLEST_POWER)
