"""Covariance matrices as points on their manifold (Barachant, Bonnet, Congedo and Jutten 2012).

Every function works on stacks (..., channel, channel). pyRiemann has the same mathematics, but
takes seconds to import and checks its input on each call, which a live decision cannot afford.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np


def on_eigenvalues(
    matrices: np.ndarray, function: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2)


def flatten(matrices: np.ndarray) -> np.ndarray:
    """Upper triangles, scaled so that dot products equal those of the whole matrices."""
    rows, columns, scale = _upper_triangle(matrices.shape[-1])
    return matrices[..., rows, columns] * scale


def unflatten(vectors: np.ndarray) -> np.ndarray:
    """Undo `flatten`."""
    size = math.isqrt(2 * vectors.shape[-1])
    rows, columns, scale = _upper_triangle(size)
    matrices = np.empty((*vectors.shape[:-1], size, size))
    matrices[..., rows, columns] = matrices[..., columns, rows] = vectors / scale
    return matrices


@cache
def _upper_triangle(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rows, columns = np.triu_indices(size)
    return rows, columns, np.where(rows == columns, 1.0, np.sqrt(2))
