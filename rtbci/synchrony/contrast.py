"""Timing triplets chosen by class contrast.

The published search finds when a pair is most alike, which is often at zero lag for every class,
through volume conduction. This one finds when a pair is more alike in one class than in the rest.
"""

import numba
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from rtbci.synchrony.triplets import Triplets
from rtbci.synchrony.workers import Workers

FIRST_LATENCY, STEP, MAX_LAG = 0.3, 0.1, 0.125
DURATION_STEPS = (3, 5, 8, 12)
# Neighbouring cells agree. About one in this many seconds of lag, or of latency, is independent.
_INDEPENDENT_LAG, _INDEPENDENT_LATENCY = 0.02, 0.1


@numba.njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _accumulate(
    x: np.ndarray,
    y: np.ndarray,
    x_scale: np.ndarray,
    y_scale: np.ndarray,
    codes: np.ndarray,
    step: int,
    windows: np.ndarray,
    sums: np.ndarray,
    squares: np.ndarray,
) -> None:
    """Add each trial's cosine at every (window, lag) to its class's sums, and its square to all."""
    n_steps, n_lags = x.shape[1] // step, squares.shape[1]
    totals = np.zeros((n_steps + 1, n_lags), dtype=np.float32)
    for trial in range(len(codes)):
        for index in range(n_steps):
            total, before = totals[index + 1], totals[index]
            for lag in range(n_lags):
                total[lag] = before[lag]
            for sample in range(index * step, (index + 1) * step):
                value, later = x[trial, sample], y[trial, sample:]
                for lag in range(n_lags):
                    total[lag] += value * later[lag]
        for window in range(len(windows)):
            first, last = totals[windows[window, 0]], totals[windows[window, 1]]
            scale, scales = x_scale[trial, window], y_scale[trial, window]
            own, square = sums[codes[trial], window], squares[window]
            for lag in range(n_lags):
                cosine = (last[lag] - first[lag]) * scale * scales[lag]
                own[lag] += cosine
                square[lag] += cosine * cosine


def _inverse_norms(signal: np.ndarray, edges: np.ndarray, n_lags: int) -> np.ndarray:
    """1 / ‖segment‖ of (trial, sample), as (trial, window, lag)."""
    energy = np.pad(np.cumsum(np.square(signal, dtype=np.float64), axis=1), ((0, 0), (1, 0)))
    shifted = sliding_window_view(energy, n_lags, axis=1)
    squared = np.maximum(shifted[:, edges[:, 1]] - shifted[:, edges[:, 0]], 1e-6)
    return np.ascontiguousarray(1 / np.sqrt(squared.astype(np.float32)))


def contrast_triplets(
    trials: np.ndarray, codes: np.ndarray, sfreq: float, tmin: float
) -> tuple[Triplets, float]:
    """For each class and pair, the triplet with the largest two-sample t of cosine similarity.

    `trials` is (trial, channel, sample) and `codes` count classes from 0. Returns the triplets,
    class by class, and roughly how many independent tests the search made. Each p-value is
    corrected for the search within its pair.
    """
    n_trials, n_channels, n_samples = trials.shape
    reach = round(MAX_LAG * sfreq)
    origin = max(round((FIRST_LATENCY - tmin) * sfreq), reach)
    origin = min(origin, max(reach, n_samples - reach - round(0.3 * sfreq)))
    room = n_samples - reach - origin
    step = min(round(STEP * sfreq), room // DURATION_STEPS[0])
    n_steps, n_lags = room // step, 2 * reach + 1
    windows = np.array([(a, a + n) for n in DURATION_STEPS for a in range(n_steps - n + 1)])

    # Cosines ignore scale, and unit variance keeps float32 safe.
    used = trials[..., origin - reach : origin + n_steps * step + reach]
    used = used / np.maximum(used.std(axis=2, keepdims=True), 1e-30)
    wide = np.ascontiguousarray(used.transpose(1, 0, 2), dtype=np.float32)
    narrow = np.ascontiguousarray(wide[..., reach:-reach])
    # Whole vectors of lags run far faster than a ragged end. The spare ones are dropped below.
    n_lanes = -(-n_lags // 16) * 16
    wide = np.pad(wide, ((0, 0), (0, 0), (0, n_lanes - n_lags)))
    x_scales = [_inverse_norms(x, windows * step, 1)[..., 0].copy() for x in narrow]
    codes = np.ascontiguousarray(codes, dtype=np.int64)
    counts = np.bincount(codes)[:, None]
    best = np.zeros((len(counts), n_channels, n_channels), dtype=int)
    correlation = np.zeros(best.shape)

    def search(second: int) -> None:
        y_scale = _inverse_norms(wide[second], windows * step, n_lanes)
        for first in range(second):
            sums = np.zeros((len(counts), len(windows), n_lanes), dtype=np.float32)
            squares = np.zeros(sums.shape[1:], dtype=np.float32)
            x, y = narrow[first], wide[second]
            _accumulate(x, y, x_scales[first], y_scale, codes, step, windows, sums, squares)
            by_class = sums[..., :n_lags].reshape(len(counts), -1)
            mean = by_class.sum(axis=0) / n_trials
            total = squares[:, :n_lags].ravel()
            scatter = np.maximum(total - n_trials * mean**2, 0) + 1e-4 * n_trials
            # The point-biserial correlation with the class, which rises with t.
            biserial = (by_class - counts * mean) / np.sqrt(scatter)
            best[:, first, second] = biserial.argmax(axis=1)
            correlation[:, first, second] = biserial.max(axis=1)
            workers.advance(1)

    rows, columns = np.triu_indices(n_channels, 1)
    with Workers(len(rows), "The search for contrasts") as workers:
        workers.map(search, range(n_channels - 1, 0, -1))

    r = (correlation[:, rows, columns] / np.sqrt(counts * (1 - counts / n_trials))).ravel()
    freedom = max(n_trials - 2, 1)
    t = r * np.sqrt(freedom / np.maximum(1 - r**2, 1e-6))
    window, lag = np.divmod(best[:, rows, columns].ravel(), n_lags)
    per_pair = 2 * MAX_LAG / _INDEPENDENT_LAG * n_steps * step / sfreq / _INDEPENDENT_LATENCY
    found = Triplets(
        pairs=np.tile(np.column_stack([rows, columns]), (len(counts), 1)),
        latency=tmin + (origin + windows[window, 0] * step) / sfreq,
        lag=(lag - reach) / sfreq,
        duration=(windows[window, 1] - windows[window, 0]) * step / sfreq,
        t_statistic=t,
        p_value=np.minimum(1.0, stats.t.sf(t, freedom) * per_pair),
    )
    return found, per_pair * len(found)
