"""Tangent-space covariance in each band and stretch of time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtbci.decoders.features.geometry import flatten, on_eigenvalues
from rtbci.decoders.features.spatial_filters import covariances
from rtbci.decoders.fusion.format1.readout import Readout
from rtbci.decoders.fusion.symmetry import lateral_part
from rtbci.storable import storable

BANDS = ((8.0, 14.0), (14.0, 30.0))
# For left against right, what is the same on both sides of the head counts this much.
_SYMMETRIC_WEIGHT = 0.5
_MOST_REMEMBERED = 400
# Of the mean channel's variance. It also fills the dimension that a common average empties.
_SHRINKAGE = 0.03

Span = tuple[int, int]


def regularized_covariance(signal: np.ndarray) -> np.ndarray:
    """From (..., channel, sample)."""
    matrices = covariances(signal)
    size = matrices.shape[-1]
    level = np.trace(matrices, axis1=-2, axis2=-1)[..., None, None] / size
    return matrices + (_SHRINKAGE * level + 1e-20) * np.eye(size)


def tangent(matrices: np.ndarray, whitener: np.ndarray) -> np.ndarray:
    """log(W C Wᵀ): how each matrix differs from the one that W whitens."""
    whitened = whitener @ matrices @ whitener.swapaxes(-1, -2)
    return on_eigenvalues(whitened, lambda values: np.log(np.maximum(values, 1e-12)))


@storable("fusion-covariance")
@dataclass(frozen=True)
class CovarianceStage:
    """Scores a trial once it has `n_samples`. `examples` and `codes` are kept to learn on."""

    n_samples: int
    spans: tuple[Span, ...]
    whitener: np.ndarray
    mirrored: tuple[str, ...] | None
    prior: np.ndarray | None
    examples: np.ndarray
    codes: np.ndarray
    readout: Readout

    def features(self, trials: np.ndarray, correction: np.ndarray | None = None) -> np.ndarray:
        """`correction` is a (band, channel, channel) matrix that undoes drift."""
        whitener = self.whitener if correction is None else self.whitener @ correction
        matrices = [regularized_covariance(trials[..., start:stop]) for start, stop in self.spans]
        return _features(np.stack(matrices, axis=-4), whitener, self.mirrored)

    def having_seen(self, features: np.ndarray) -> CovarianceStage:
        """Refit with one more trial of each class, in order. A full memory forgets the oldest."""
        classes = np.arange(len(features))
        examples, codes = np.vstack([self.examples, features]), np.append(self.codes, classes)
        if len(codes) > _MOST_REMEMBERED:
            oldest = np.argmax(codes[:, None] == classes, axis=0)
            examples, codes = np.delete(examples, oldest, axis=0), np.delete(codes, oldest)
        readout = Readout.fit(examples, codes, self.prior)
        return replace(self, examples=examples, codes=codes, readout=readout)


def _features(
    matrices: np.ndarray, whitener: np.ndarray, mirrored: Sequence[str] | None
) -> np.ndarray:
    vectors = tangent(matrices, whitener)
    if mirrored is not None:
        lateral = lateral_part(vectors, mirrored)
        vectors = lateral + _SYMMETRIC_WEIGHT * (vectors - lateral)
    return flatten(vectors).reshape(len(matrices), -1)
