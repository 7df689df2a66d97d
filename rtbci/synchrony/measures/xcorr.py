"""Cross-correlation."""

import numpy as np

from rtbci.synchrony.compiling import inlined, kernel
from rtbci.synchrony.grid import Grid, segment
from rtbci.synchrony.lanes import WIDTH, Lanes, filled, head, load, total
from rtbci.synchrony.measures.base import Measure
from rtbci.synchrony.measures.products import add_product_maps, uneven, window_sums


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


@inlined
def _size(
    xy: Lanes, planes: np.ndarray, i: int, j: int, trial: int, start: int, other: int
) -> Lanes:
    return abs(xy)


@kernel
def _add_maps(planes: np.ndarray, pairs: np.ndarray, grid: Grid, maps: np.ndarray) -> None:
    add_product_maps(planes, pairs, grid, maps, _size)


class CrossCorrelation(Measure):
    """|Σ x y| / N, in µV². Olcay's thesis (2021), equation 2.14."""

    n_search_planes = 2

    def values(self, signals: np.ndarray, segments: np.ndarray, out: np.ndarray) -> None:
        _values(signals, segments, out)

    def search_planes(self, planes: np.ndarray, window: int) -> list[np.ndarray]:
        samples = planes[:, 0]
        return [samples, uneven(window_sums(samples * samples, window))]

    def add_maps(
        self, signals: np.ndarray, pairs: np.ndarray, grid: Grid, maps: np.ndarray
    ) -> None:
        _add_maps(signals, pairs, grid, maps)
        maps /= grid.window
