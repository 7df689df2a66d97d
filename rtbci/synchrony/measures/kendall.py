"""Kendall's rank correlation."""

import numpy as np

from rtbci.synchrony.compiling import inlined, kernel
from rtbci.synchrony.grid import Grid, segment
from rtbci.synchrony.lanes import WIDTH, Lanes, filled, head, load, maximum, minimum, store, total
from rtbci.synchrony.measures.base import Measure


@inlined
def _sign(whole: Lanes) -> Lanes:
    """The sign of whole numbers, such as products of differences between ranks."""
    return maximum(minimum(whole, 1), -1)


@kernel
def _values(ranks: np.ndarray, segments: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(segments)):
        i, j, start, other, length = segment(segments, row)
        for trial in range(ranks.shape[1]):
            concordance = 0.0
            for block in range(0, length, WIDTH):
                x = load(ranks, (i, trial, 0, start + block))
                y = load(ranks, (j, trial, 0, other + block))
                signs = filled(ranks, 0)
                for step in range(block, length):
                    if step == block + WIDTH:  # So far each pair was met from both its ends.
                        signs = signs * 0.5
                    x_change = x - ranks[i, trial, 0, np.uintp(start + step)]
                    signs += _sign(x_change * (y - ranks[j, trial, 0, np.uintp(other + step)]))
                weight = 1.0 if length > block + WIDTH else 0.5
                concordance += weight * total(head(signs, length - block))
            out[row, trial] = 2 * abs(concordance) / (length * (length - 1))


@kernel
def _add_maps(
    ranks: np.ndarray, pairs: np.ndarray, grid: Grid, owed: np.ndarray, maps: np.ndarray
) -> None:
    # owed[step] sums that sample's signs with later ones: what the window loses when it leaves.
    weight = 2 / (grid.window * (grid.window - 1))
    for pair in range(len(pairs)):
        i, j = pairs[pair, 0], pairs[pair, 1]
        for column in range(0, maps.shape[2], WIDTH):
            other = grid.first + column - grid.max_lag
            for trial in range(ranks.shape[1]):
                concordance = filled(ranks, 0)
                for step in range(grid.span):
                    latency = step - grid.window + 1
                    x = ranks[i, trial, 0, grid.first + step]
                    y = load(ranks, (j, trial, 0, other + step))
                    for earlier in range(max(0, latency), step):
                        x_change = x - ranks[i, trial, 0, np.uintp(grid.first + earlier)]
                        sign = _sign(x_change * (y - load(ranks, (j, trial, 0, other + earlier))))
                        concordance += sign
                        store(owed, (earlier, 0), load(owed, (earlier, 0)) + sign)
                    store(owed, (step, 0), filled(ranks, 0))
                    if latency >= 0:
                        cell = (pair, latency, column)
                        store(maps, cell, load(maps, cell) + weight * abs(concordance))
                        concordance = concordance - load(owed, (latency, 0))


class KendallTau(Measure):
    """|Σ sgn((xᵢ − xⱼ)(yᵢ − yⱼ))| over the N(N − 1)/2 pairs i < j, divided by their number.

    This is |τ-a|: a tie counts as 0. Olcay's thesis (2021), equation 2.29.
    """

    dtype = np.float32  # Ranks are exact in it.
    window_cost = 6.0
    sample_cost = 30.0

    def transform(self, samples: np.ndarray) -> np.ndarray:
        order = np.argsort(samples, axis=1)
        ordered = np.take_along_axis(samples, order, axis=1)
        rises = np.diff(ordered, axis=1, prepend=ordered[:, :1]) > 0
        ranks = np.empty(samples.shape, self.dtype)
        np.put_along_axis(ranks, order, np.cumsum(rises, axis=1), axis=1)
        return ranks[:, np.newaxis]

    def values(self, signals: np.ndarray, segments: np.ndarray, out: np.ndarray) -> None:
        _values(signals, segments, out)

    def add_maps(
        self, signals: np.ndarray, pairs: np.ndarray, grid: Grid, maps: np.ndarray
    ) -> None:
        _add_maps(signals, pairs, grid, grid.scratch(), maps)
