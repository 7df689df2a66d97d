"""The triplets that tell the classes apart, and their evidence."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import stats

from rtbci.decoders.classifiers import ShrinkageLda
from rtbci.storable import storable
from rtbci.synchrony import Triplets, triplet_values
from rtbci.synchrony.contrast import contrast_triplets

_FEWEST, _MOST = 3, 12
_FALSE_ALARMS = 0.01
# With no significant triplet, the best few get this spread of scores: enough to break a tie.
_WHISPER = 0.05


@storable("fusion-timing")
@dataclass(frozen=True)
class TimingStage:
    """Scores a trial from the triplets at `selected`, which all end within it."""

    selected: np.ndarray
    triplets: Triplets
    weights: np.ndarray
    bias: np.ndarray

    def scores(self, values: np.ndarray) -> np.ndarray:
        """From the cosine similarity at its triplets, as (trial, triplet)."""
        return values @ self.weights.T + self.bias


def search(
    trials: np.ndarray, codes: np.ndarray, sfreq: float, tmin: float
) -> tuple[Triplets, float]:
    """Every class's triplets, and the t that noise alone would hardly give any of them."""
    found, n_tests = contrast_triplets(trials, codes, sfreq, tmin)
    return found, float(stats.t.isf(_FALSE_ALARMS / n_tests, max(len(codes) - 2, 1)))


def fit_timing(
    trials: np.ndarray,
    codes: np.ndarray,
    sfreq: float,
    tmin: float,
    found: Triplets,
    critical: float,
) -> TimingStage | None:
    """Choose among `found`, on (trial, channel, sample).

    The best of a million candidates always looks good on the trials that chose it. So each
    weight is scaled by 1 − (critical t / its t)², which is nothing at the edge of significance.
    """
    ends = found.latency + found.duration + np.maximum(found.lag, 0)
    in_time = np.round((ends - tmin) * sfreq) <= trials.shape[-1]
    strength = np.where(in_time, found.t_statistic, -np.inf).reshape(codes.max() + 1, -1)
    chosen: list[int] = []
    for code, row in enumerate(strength):
        count = np.clip(np.sum(row > critical), _FEWEST * (strength.max() <= critical), _MOST)
        best = np.argsort(-row)[:count]
        chosen.extend(code * len(row) + best[np.isfinite(row[best])])
    if not chosen:
        return None
    selected = np.array(sorted(chosen))
    values = triplet_values(trials, sfreq, tmin, found[selected], "cosine")
    weights, centred = ShrinkageLda().fit(values, codes).weights_, values - values.mean(axis=0)
    weights = weights - weights.mean(axis=0)
    earned = 1 - (critical / np.maximum(found.t_statistic[selected], critical)) ** 2
    whisper = _WHISPER / max(float(np.std(centred @ weights.T)), 1e-9)
    weights = weights * np.maximum(earned, whisper)
    # Each class scores zero halfway to its own mean, as in any linear discriminant.
    means = np.array([values[codes == code].mean(axis=0) for code in range(len(weights))])
    bias = -np.sum(weights * (means + means.mean(axis=0)), axis=1) / 2
    return TimingStage(selected, found[selected], weights, bias)
