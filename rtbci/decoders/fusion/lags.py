"""The triplets in a sliding window, where there is no cue to time them from and only lags count."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rtbci.decoders.classifiers import ShrinkageLda
from rtbci.storable import storable
from rtbci.synchrony import Triplets

_MOST_PAIRS = 8


def lagged_cosines(
    windows: np.ndarray, sfreq: float, pairs: np.ndarray, lags: np.ndarray
) -> np.ndarray:
    """x·y / (|x| |y|) where each pair overlaps at its lag in seconds, as (..., pair).

    `synchrony.lag_values` gives this as an angle, but would double the cost of an estimate.
    """
    length = windows.shape[-1]
    cosines = np.empty((*windows.shape[:-2], len(pairs)))
    for index, ((first, second), lag) in enumerate(zip(pairs.tolist(), lags.tolist(), strict=True)):
        shift = round(lag * sfreq)
        x = windows[..., first, max(0, -shift) : length - max(0, shift)]
        y = windows[..., second, max(0, shift) : length - max(0, -shift)]
        cosines[..., index] = np.vecdot(x, y) / (np.vecdot(x, x) * np.vecdot(y, y) + 1e-24) ** 0.5
    return cosines


@storable("fusion-lags")
@dataclass(frozen=True)
class LagReadout:
    """A linear discriminant of the significant triplets' pairs at their lags."""

    pairs: np.ndarray
    lags: np.ndarray
    weights: np.ndarray
    bias: np.ndarray

    @classmethod
    def fit(
        cls,
        windows: list[np.ndarray],
        codes: np.ndarray,
        sfreq: float,
        triplets: Triplets,
        critical: float,
    ) -> LagReadout:
        """From each trial's (window, channel, sample). Weights are earned as in `fit_timing`."""
        best = triplets[np.argsort(-triplets.t_statistic)[:_MOST_PAIRS]]
        values = np.vstack([lagged_cosines(own, sfreq, best.pairs, best.lag) for own in windows])
        codes = np.repeat(codes, [len(own) for own in windows])
        weights = ShrinkageLda().fit(values, codes).weights_
        earned = 1 - (critical / np.maximum(best.t_statistic, critical)) ** 2
        weights = (weights - weights.mean(axis=0)) * earned
        means = np.array([values[codes == code].mean(axis=0) for code in range(len(weights))])
        bias = -np.sum(weights * (means + means.mean(axis=0)), axis=1) / 2
        return cls(best.pairs, best.lag, weights, bias)

    def scores(self, window: np.ndarray, sfreq: float) -> np.ndarray:
        return self.weights @ lagged_cosines(window, sfreq, self.pairs, self.lags) + self.bias
