"""Differential entropy from the spacing of sorted samples."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import digamma

# Stands in for the spacing of tied samples, whose logarithm would be −∞.
SMALLEST_SPACING = 1e-9


def vasicek_offset(n_samples: int) -> float:
    """What the estimate adds to the mean logarithm of the spacings."""
    share = 2 / n_samples
    return float(digamma(n_samples + 1) - (1 - share) * digamma(2) - share * digamma(1))


def vasicek_entropy(samples: ArrayLike) -> np.ndarray:
    """Vasicek's bias-corrected estimate in nats, with m = 1, along the last axis.

    H = mean ln(x₍ₖ₊₁₎ − x₍ₖ₋₁₎) + ψ(N + 1) − (1 − 2/N) ψ(2) − (2/N) ψ(1), where the sorted
    samples x₍ₖ₎ repeat at both ends. This is equation 2.2 of Olcay's thesis (2021), with the
    factor of ψ(2) corrected from 1 + 2/N. It takes two or more samples.
    """
    ordered = np.sort(np.asarray(samples, np.float64), axis=-1)
    spacings = np.empty_like(ordered)
    np.subtract(ordered[..., 2:], ordered[..., :-2], out=spacings[..., 1:-1])
    spacings[..., 0] = ordered[..., 1] - ordered[..., 0]
    spacings[..., -1] = ordered[..., -1] - ordered[..., -2]
    np.log(np.maximum(spacings, SMALLEST_SPACING, out=spacings), out=spacings)
    return spacings.mean(axis=-1) + vasicek_offset(ordered.shape[-1])
