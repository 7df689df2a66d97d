"""Cross-correntropy with a Laplacian kernel."""

import math

import numpy as np

from rtbci.synchrony.compiling import kernel
from rtbci.synchrony.elementary import halvings
from rtbci.synchrony.grid import Grid, segment
from rtbci.synchrony.lanes import WIDTH, filled, head, load, store, total
from rtbci.synchrony.measures.base import Measure


@kernel
def _values(signals: np.ndarray, segments: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(segments)):
        i, j, start, other, length = segment(segments, row)
        for trial in range(signals.shape[1]):
            similarity = filled(signals, 0)
            for step in range(0, length, WIDTH):
                x = load(signals, (i, trial, 0, start + step))
                y = load(signals, (j, trial, 0, other + step))
                similarity += head(halvings(abs(x - y)), length - step)
            out[row, trial] = total(similarity) / length


@kernel
def _add_maps(
    planes: np.ndarray, pairs: np.ndarray, grid: Grid, terms: np.ndarray, maps: np.ndarray
) -> None:
    # The measure is a plain mean, so trials are summed first and the window slides once.
    for pair in range(len(pairs)):
        i, j = pairs[pair, 0], pairs[pair, 1]
        for column in range(0, maps.shape[2], WIDTH):
            for step in range(grid.span):
                store(terms, (step, 0), filled(planes, 0))
            for trial in range(planes.shape[1]):
                for step in range(grid.span):
                    sample = grid.first + step
                    x = planes[i, trial, 0, np.uintp(sample)]
                    y = load(planes, (j, trial, 0, sample + column - grid.max_lag))
                    store(terms, (step, 0), load(terms, (step, 0)) + halvings(abs(x - y)))
            # Terms differ by many orders of magnitude, which a running sum would not survive.
            for latency in range(grid.n_latencies):
                similarity = filled(planes, 0)
                for step in range(latency, latency + grid.window):
                    similarity += load(terms, (step, 0))
                cell = (pair, latency, column)
                store(maps, cell, load(maps, cell) + similarity / grid.window)


class Correntropy(Measure):
    """mean exp(−|x − y| / kernel_width), from 0 to 1. Olcay's thesis (2021), equation 2.5."""

    n_search_planes = 1
    sample_cost = 1.0

    def transform(self, samples: np.ndarray) -> np.ndarray:
        return samples[:, np.newaxis] / (self.kernel_width * math.log(2))

    def values(self, signals: np.ndarray, segments: np.ndarray, out: np.ndarray) -> None:
        _values(signals, segments, out)

    def add_maps(
        self, signals: np.ndarray, pairs: np.ndarray, grid: Grid, maps: np.ndarray
    ) -> None:
        _add_maps(signals, pairs, grid, grid.scratch(), maps)
