"""Tangent-space covariance in each band and stretch of time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtbci.decoders.fusion.geometry import flatten, mean_whitener, regularized_covariance, tangent
from rtbci.decoders.fusion.readout import Readout
from rtbci.decoders.fusion.symmetry import lateral_part, mirrored_channels
from rtbci.storable import storable

BANDS = ((8.0, 14.0), (14.0, 30.0))
# In seconds from the cue. The first 0.4 s hold the response to seeing it, and any saccade.
SPANS = ((0.4, 2.0), (2.0, 4.0))
_SHORTEST_SPAN = 0.4
# For left against right, what is the same on both sides of the head counts this much.
_SYMMETRIC_WEIGHT = 0.5
_MOST_REMEMBERED = 400

Span = tuple[int, int]


def spans_within(n_samples: int, sfreq: float, tmin: float) -> tuple[Span, ...]:
    """`SPANS` as sample ranges of a trial this long. The last runs to the trial's end."""
    starts = [max(0, round((start - tmin) * sfreq)) for start, _ in SPANS]
    spans = zip(starts, [*starts[1:], n_samples], strict=True)
    clipped = [(start, min(stop, n_samples)) for start, stop in spans]
    long_enough = [span for span in clipped if span[1] - span[0] >= _SHORTEST_SPAN * sfreq - 1]
    return tuple(long_enough) or ((min(max(0, round(-tmin * sfreq)), n_samples // 2), n_samples),)


def span_covariances(trials: np.ndarray, spans: Sequence[Span]) -> np.ndarray:
    """(..., band, channel, sample) to (..., span, band, channel, channel)."""
    return np.stack([regularized_covariance(trials[..., a:b]) for a, b in spans], axis=-4)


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

    @classmethod
    def fit(
        cls,
        trials: np.ndarray,
        codes: np.ndarray,
        spans: tuple[Span, ...],
        *,
        mirrored: Sequence[str] | None,
        prior: np.ndarray | None,
    ) -> CovarianceStage:
        """`mirrored` names the channels if the classes are mirror images.

        `prior` is (person, span, band, channel, channel) weights in favour of the second class.
        """
        names = tuple(mirrored) if mirrored and len(mirrored_channels(mirrored)) > 1 else None
        matrices = span_covariances(trials, spans)
        whitener = mean_whitener(matrices)
        examples = _features(matrices, whitener, names).astype(np.float32)
        if prior is not None:
            prior = flatten(prior[:, : len(spans)]).reshape(len(prior), -1).astype(np.float32)
        readout = Readout.fit(examples.astype(np.float64), codes, prior)
        return cls(trials.shape[-1], spans, whitener, names, prior, examples, codes, readout)

    def features(self, trials: np.ndarray, correction: np.ndarray | None = None) -> np.ndarray:
        """`correction` is a (band, channel, channel) matrix that undoes drift."""
        whitener = self.whitener if correction is None else self.whitener @ correction
        return _features(span_covariances(trials, self.spans), whitener, self.mirrored)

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
