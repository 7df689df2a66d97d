"""Sliding sums of products, which cosine similarity and the correlations share."""

from collections.abc import Callable

import numpy as np

from rtbci.synchrony.compiling import inlined, template
from rtbci.synchrony.grid import Grid
from rtbci.synchrony.lanes import WIDTH, Lanes, filled, load, store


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


def uneven(energy: np.ndarray) -> np.ndarray:
    """Whether each trial's windows differ so much in energy that each must be summed afresh.

    A running sum would carry the rounding error of a large artefact through the rest of the trial.
    """
    return energy.max(axis=-1, keepdims=True) > 1000 * energy.min(axis=-1, keepdims=True)


@inlined
def _product(planes: np.ndarray, i: int, j: int, trial: int, sample: int, shift: int) -> Lanes:
    x = planes[i, trial, 0, np.uintp(sample)]
    return x * load(planes, (j, trial, 0, sample + shift))


@template
def add_product_maps(
    planes: np.ndarray,
    pairs: np.ndarray,
    grid: Grid,
    maps: np.ndarray,
    finish: Callable[..., Lanes],
) -> None:
    """Add to each cell every trial's `finish(Σ x y, planes, i, j, trial, start, other start)`.

    Plane 0 holds the samples, and plane 1 what `uneven` says of them.
    """
    for pair in range(len(pairs)):
        i, j = pairs[pair, 0], pairs[pair, 1]
        for column in range(0, maps.shape[2], WIDTH):
            shift = column - grid.max_lag
            for trial in range(planes.shape[1]):
                afresh = planes[i, trial, 1, 0] + planes[j, trial, 1, 0] > 0
                stretch = 1 if afresh else grid.n_latencies
                for first in range(0, grid.n_latencies, stretch):
                    xy = filled(planes, 0)
                    for step in range(grid.window):
                        xy += _product(planes, i, j, trial, grid.first + first + step, shift)
                    for latency in range(first, first + stretch):
                        start = grid.first + latency
                        value = finish(xy, planes, i, j, trial, np.uintp(start), start + shift)
                        cell = (pair, latency, column)
                        store(maps, cell, load(maps, cell) + value)
                        entering = _product(planes, i, j, trial, start + grid.window, shift)
                        xy += entering - _product(planes, i, j, trial, start, shift)
