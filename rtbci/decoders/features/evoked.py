"""Evoked responses, and the intervals in which they tell classes apart."""

import numpy as np

from rtbci.decoders.statistics.signed_r2 import signed_r2

BIN_SECONDS = 0.04
# An interval grows from its peak while r² stays this strong, and its scalp pattern this alike.
_LEAST_STRENGTH = 0.5
_LEAST_LIKENESS = 0.75


def interval_means(trials: np.ndarray, intervals: np.ndarray) -> np.ndarray:
    """From (..., sample) to (..., interval), for starts and stops shaped (interval, 2)."""
    return np.stack([trials[..., start:stop].mean(axis=-1) for start, stop in intervals], axis=-1)


def choose_intervals(
    trials: np.ndarray, codes: np.ndarray, sfreq: float, *, count: int
) -> np.ndarray:
    """Up to `count` intervals for each contrast, as (interval, 2) samples, strongest first.

    `trials` are (trial, channel, sample), baseline corrected. Two classes make one contrast, and
    more make one for each against the rest. The contrasts take turns, and no intervals overlap.
    """
    n_bins = max(1, round(trials.shape[-1] / sfreq / BIN_SECONDS))
    edges = np.linspace(0, trials.shape[-1], n_bins + 1).round().astype(int)
    binned = interval_means(trials, np.column_stack([edges[:-1], edges[1:]]))
    contrasts = range(1 if codes.max() == 1 else codes.max() + 1)
    maps = [signed_r2(binned[codes == code], binned[codes != code]) for code in contrasts]
    free = np.ones(n_bins, dtype=bool)
    intervals = []
    for r2 in maps * count:
        if not free.any():
            break
        first, stop = _around_peak(r2, free)
        free[first:stop] = False
        intervals.append((edges[first], edges[stop]))
    return np.array(intervals)


def _around_peak(r2: np.ndarray, free: np.ndarray) -> tuple[int, int]:
    """The run of free bins around the strongest one, in a (channel, bin) map of signed r²."""
    strength = np.linalg.norm(r2, axis=0)
    peak = int(np.argmax(np.where(free, strength, -1.0)))
    alike = r2[:, peak] @ r2 >= _LEAST_LIKENESS * strength * strength[peak]
    joins = free & alike & (strength >= _LEAST_STRENGTH * strength[peak])
    first, stop = peak, peak + 1
    while first > 0 and joins[first - 1]:
        first -= 1
    while stop < len(joins) and joins[stop]:
        stop += 1
    return first, stop
