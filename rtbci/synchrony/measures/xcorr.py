"""Cross-correlation."""

import numpy as np

from rtbci.synchrony.compiling import kernel
from rtbci.synchrony.grid import Grid, segment
from rtbci.synchrony.lanes import WIDTH, filled, head, load, store, total
from rtbci.synchrony.measures.base import Measure
from rtbci.synchrony.measures.products import window_products


@kernel
def _values(signals: np.ndarray, segments: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(segments)):
        i, j, start, other, length = segment(segments, row)
        for trial in range(signals.shape[1]):
            xy = filled(signals, 0)
            for step in range(0, length, WIDTH):
                x = head(load(signals, (i, trial, 0, start + step)), length - step)
                xy += x * load(signals, (j, trial, 0, other + step))
            out[row, trial] = abs(total(xy)) / length


@kernel
def _add_maps(
    planes: np.ndarray, pairs: np.ndarray, grid: Grid, sums: np.ndarray, maps: np.ndarray
) -> None:
    weight = 1 / grid.window
    for pair in range(len(pairs)):
        for column in range(0, maps.shape[2], WIDTH):
            for trial in range(planes.shape[1]):
                window_products(planes, pairs[pair, 0], pairs[pair, 1], trial, column, grid, sums)
                for latency in range(grid.n_latencies):
                    cell = (pair, latency, column)
                    store(maps, cell, load(maps, cell) + weight * abs(load(sums, (latency, 0))))


class CrossCorrelation(Measure):
    """|Σ x y| / N, in µV². Olcay's thesis (2021), equation 2.14."""

    n_search_planes = 1

    def values(self, signals: np.ndarray, segments: np.ndarray, out: np.ndarray) -> None:
        _values(signals, segments, out)

    def add_maps(
        self, signals: np.ndarray, pairs: np.ndarray, grid: Grid, maps: np.ndarray
    ) -> None:
        _add_maps(signals, pairs, grid, grid.scratch(), maps)
