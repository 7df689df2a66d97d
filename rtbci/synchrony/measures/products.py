"""Sliding sums of products, which cosine similarity and the correlations share."""

import numpy as np

from rtbci.synchrony.compiling import inlined
from rtbci.synchrony.grid import Grid
from rtbci.synchrony.lanes import filled, load, store


def window_sums(values: np.ndarray, window: int) -> np.ndarray:
    """The sum of the window that starts at each sample, where a whole one does."""
    running = np.cumsum(values, axis=-1)
    sums = running[..., window - 1 :].copy()
    sums[..., 1:] -= running[..., :-window]
    return sums


def inverse_root(energy: np.ndarray, floor: np.ndarray | float = 0.0) -> np.ndarray:
    """1 / sqrt(energy), and 0 for a window that is flat as far as single precision can tell."""
    usable = energy > np.maximum(floor, 1e-30)
    return usable / np.sqrt(np.maximum(energy, 1e-30))


@inlined
def window_products(
    planes: np.ndarray, i: int, j: int, trial: int, column: int, grid: Grid, sums: np.ndarray
) -> None:
    """Write to sums[latency] the window's sum of x y, for the lags from `column` on.

    Each sum is the tail of one block of `window` samples plus the start of the next. A running
    sum would carry the rounding error of a large artefact through the rest of the trial.
    """
    shift = column - grid.max_lag
    for block in range(0, grid.n_latencies, grid.window):
        start = grid.first + block
        tail = filled(planes, 0)
        for step in range(grid.window):
            back = grid.window - 1 - step
            x = planes[i, trial, 0, np.uintp(start + back)]
            tail += x * load(planes, (j, trial, 0, start + back + shift))
            store(sums, (block + back, 0), tail)
        beginning = filled(planes, 0)
        for step in range(1, min(grid.window, grid.n_latencies - block)):
            sample = start + grid.window + step - 1
            x = planes[i, trial, 0, np.uintp(sample)]
            beginning += x * load(planes, (j, trial, 0, sample + shift))
            store(sums, (block + step, 0), load(sums, (block + step, 0)) + beginning)
