"""Nonlinear interdependence."""

import numpy as np

from rtbci.synchrony.compiling import inlined, kernel
from rtbci.synchrony.lanes import (
    WIDTH,
    aligned_zeros,
    any_less,
    filled,
    head,
    load,
    maximum,
    minimum,
    store,
    total,
    where_less,
)
from rtbci.synchrony.measures.base import Measure
from rtbci.synchrony.measures.stretches import shared_stretches

_DIMENSION = 6
_NEIGHBOURS = 10
# From this many segments a channel, it pays to compute every pair at once.
_DENSE = 8


@inlined
def _nearest_to_block(
    signals: np.ndarray, where: tuple, block: int, count: int, best: np.ndarray
) -> None:
    """Sort each of sixteen vectors' nearest others into best[0] (distance) and best[1] (index)."""
    channel, trial, start = where
    wanted = best.shape[1] - 1
    for rank in range(wanted):
        store(best, (0, rank, 0), head(filled(best, np.inf), count - block))
    for lane in range(WIDTH):
        best[1, wanted, lane] = block + lane
    own = load(best, (1, wanted, 0))
    for other in range(count):
        distance = filled(best, 0)
        for axis in range(_DIMENSION):
            here = load(signals, (channel, trial, 0, start + block + axis))
            change = here - signals[channel, trial, 0, np.uintp(start + other + axis)]
            distance += change * change
        distance = where_less(abs(own - other), 0.5, np.inf, distance)
        if not any_less(distance, load(best, (0, wanted - 1, 0))):
            continue
        nearer, nearer_index = filled(best, -1), filled(best, 0)
        for rank in range(wanted):
            held, held_index = load(best, (0, rank, 0)), load(best, (1, rank, 0))
            incoming = where_less(distance, nearer, nearer_index, other)
            store(best, (0, rank, 0), minimum(held, maximum(nearer, distance)))
            store(best, (1, rank, 0), where_less(distance, held, incoming, held_index))
            nearer, nearer_index = held, held_index


@kernel
def _find_neighbours(
    signals: np.ndarray,
    trial: int,
    stretches: np.ndarray,
    best: np.ndarray,
    neighbours: np.ndarray,
    radii: np.ndarray,
) -> None:
    """For each stretch (channel, start) and vector, its neighbours and their summed distance."""
    count, wanted = radii.shape[1], neighbours.shape[2]
    for stretch in range(len(stretches)):
        where = (stretches[stretch, 0], trial, stretches[stretch, 1])
        for block in range(0, count, WIDTH):
            _nearest_to_block(signals, where, block, count, best)
            for lane in range(min(WIDTH, count - block)):
                radius = 0.0
                for rank in range(wanted):
                    radius += best[0, rank, lane]
                    neighbours[stretch, block + lane, rank] = best[1, rank, lane]
                radii[stretch, block + lane] = radius


@kernel
def _compare(
    signals: np.ndarray,
    trial: int,
    stretches: np.ndarray,
    pairs: np.ndarray,
    neighbours: np.ndarray,
    radii: np.ndarray,
    out: np.ndarray,
) -> None:
    count = radii.shape[1]
    for row in range(len(pairs)):
        x, y = pairs[row, 0], pairs[row, 1]
        channel, start = stretches[x, 0], stretches[x, 1]
        ratios = 0.0
        for vector in range(count):
            here = load(signals, (channel, trial, 0, start + vector))
            squares = filled(signals, 0)
            for rank in range(_NEIGHBOURS):
                other = start + neighbours[y, vector, rank]
                change = here - load(signals, (channel, trial, 0, other))
                squares += change * change
            conditional = total(head(squares, _DIMENSION))
            ratios += radii[x, vector] / conditional if conditional > 0 else 0.0
        out[row] = ratios / count


class _Search:
    """Finds the `wanted` nearest neighbours of each of `count` vectors in every stretch."""

    def __init__(self, stretches: np.ndarray, count: int, wanted: int) -> None:
        self._stretches = stretches
        self._best = aligned_zeros((2, wanted + 1, WIDTH), np.float64)
        self._neighbours = np.empty((len(stretches), count, wanted), np.int32)
        self._radii = np.empty((len(stretches), count))

    def __call__(self, signals: np.ndarray, trial: int) -> tuple[np.ndarray, np.ndarray]:
        _find_neighbours(signals, trial, self._stretches, self._best, self._neighbours, self._radii)
        return self._neighbours, self._radii


@inlined
def _keep_within(
    neighbours: np.ndarray, channel: int, vector: int, lag: int, kept: np.ndarray
) -> None:
    """The nearest neighbours that remain when `lag` vectors go from the start, or −lag the end."""
    first, stop, count = max(lag, 0), neighbours.shape[1] + min(lag, 0), 0
    for rank in range(neighbours.shape[2]):
        other = neighbours[channel, np.uintp(vector), rank]
        kept[np.uintp(count)] = other
        count += int(other >= first) & int(other < stop)
        if count == _NEIGHBOURS:
            break


@kernel
def _add_ratios(
    samples: np.ndarray,
    neighbours: np.ndarray,
    lags: np.ndarray,
    distances: np.ndarray,
    radii: np.ndarray,
    kept: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add to sums[lag, y, x], from samples[time, channel], with sixteen channels as x at once."""
    n_channels, count = neighbours.shape[:2]
    for vector in range(count):
        for other in range(count):
            for block in range(0, n_channels, WIDTH):
                squares = filled(samples, 0)
                for axis in range(_DIMENSION):
                    here = load(samples, (vector + axis, block))
                    change = here - load(samples, (other + axis, block))
                    squares += change * change
                store(distances, (other, block), squares)
        for index in range(len(lags)):
            lag = lags[index]
            if not 0 <= vector + lag < count:
                continue
            for x in range(n_channels):
                _keep_within(neighbours, x, vector, -lag, kept)
                radius = 0.0
                for rank in range(_NEIGHBOURS):
                    radius += distances[np.uintp(kept[rank]), x]
                radii[x] = radius
            for y in range(n_channels):
                _keep_within(neighbours, y, vector + lag, lag, kept)
                for block in range(0, n_channels, WIDTH):
                    conditional = filled(samples, 0)
                    for rank in range(_NEIGHBOURS):
                        conditional += load(distances, (kept[rank] - lag, block))
                    ratio = where_less(0.0, conditional, load(radii, (block,)) / conditional, 0.0)
                    store(sums, (index, y, block), load(sums, (index, y, block)) + ratio)


def _values_at_lags(
    signals: np.ndarray, pairs: np.ndarray, lags: np.ndarray, out: np.ndarray
) -> None:
    """The measure over the overlap of whole trials, with one search a channel for all lags.

    A lag of L cuts L vectors off a channel, so its 10 + L nearest hold the 10 that are needed.
    """
    n_channels, n_samples = signals.shape[0], signals.shape[3] - WIDTH
    count, padded = n_samples - _DIMENSION + 1, -(-n_channels // WIDTH) * WIDTH
    distinct, which = np.unique(lags, return_inverse=True)
    whole = np.stack([np.arange(n_channels), np.zeros(n_channels, np.int64)], axis=1)
    search = _Search(whole, count, _NEIGHBOURS + int(np.abs(lags).max()))
    samples, distances = (aligned_zeros((n, padded), np.float64) for n in (n_samples, count))
    radii, kept = np.zeros(padded), np.empty(_NEIGHBOURS, np.int64)
    for trial in range(signals.shape[1]):
        samples[:, :n_channels] = signals[:, trial, 0, :n_samples].T
        sums = aligned_zeros((len(distinct), n_channels, padded), np.float64)
        _add_ratios(samples, search(signals, trial)[0], distinct, distances, radii, kept, sums)
        out[:, trial] = sums[which, pairs[:, 1], pairs[:, 0]] / (count - np.abs(lags))


class Interdependence(Measure):
    """mean R(X) / R(X|Y), from 0 to 1, over vectors of 6 successive samples.

    R(X) is the mean squared distance from a vector of x to its 10 nearest neighbours. R(X|Y) is
    the same to the vectors at the times of y's neighbours. Of equally near neighbours the earlier
    is taken, and 0/0 counts as 0. Olcay's thesis (2021), equations 2.17 to 2.19.
    """

    min_samples = _DIMENSION + _NEIGHBOURS
    window_cost = 800.0
    sample_cost = 5.0

    def values(self, signals: np.ndarray, segments: np.ndarray, out: np.ndarray) -> None:
        n_channels, n_samples = signals.shape[0], signals.shape[3] - WIDTH
        starts, lags = segments[:, 2:4], segments[:, 3] - segments[:, 2]
        overlaps = (starts.min(axis=1) == 0) & (starts.max(axis=1) + segments[:, 4] == n_samples)
        few_lost = np.abs(lags).max() <= n_samples // 8
        if overlaps.all() and few_lost and len(segments) >= _DENSE * n_channels:
            _values_at_lags(signals, segments[:, :2], lags, out)
            return
        for length, rows, stretches, pairs in shared_stretches(segments, signals.shape[3]):
            search = _Search(stretches, length - _DIMENSION + 1, _NEIGHBOURS)
            found = np.empty(len(rows))
            for trial in range(signals.shape[1]):
                _compare(signals, trial, stretches, pairs, *search(signals, trial), found)
                out[rows, trial] = found
