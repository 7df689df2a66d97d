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

_DIMENSION = 6
_NEIGHBOURS = 10


@inlined
def _nearest_to_block(
    signals: np.ndarray, where: tuple, block: int, count: int, best: np.ndarray
) -> None:
    """Sort each of sixteen vectors' nearest others into best[0] (distance) and best[1] (index)."""
    channel, trial, start = where
    for rank in range(_NEIGHBOURS):
        store(best, (0, rank, 0), head(filled(best, np.inf), count - block))
    for lane in range(WIDTH):
        best[1, _NEIGHBOURS, lane] = block + lane
    own = load(best, (1, _NEIGHBOURS, 0))
    for other in range(count):
        distance = filled(best, 0)
        for axis in range(_DIMENSION):
            here = load(signals, (channel, trial, 0, start + block + axis))
            change = here - signals[channel, trial, 0, np.uintp(start + other + axis)]
            distance += change * change
        distance = where_less(abs(own - other), 0.5, np.inf, distance)
        if not any_less(distance, load(best, (0, _NEIGHBOURS - 1, 0))):
            continue
        nearer, nearer_index = filled(best, -1), filled(best, 0)
        for rank in range(_NEIGHBOURS):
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
    count = radii.shape[1]
    for stretch in range(len(stretches)):
        where = (stretches[stretch, 0], trial, stretches[stretch, 1])
        for block in range(0, count, WIDTH):
            _nearest_to_block(signals, where, block, count, best)
            for lane in range(min(WIDTH, count - block)):
                radius = 0.0
                for rank in range(_NEIGHBOURS):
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


class Interdependence(Measure):
    """mean R(X) / R(X|Y), from 0 to 1, over vectors of 6 successive samples.

    R(X) is the mean squared distance from a vector of x to its 10 nearest neighbours. R(X|Y) is
    the same to the vectors at the times of y's neighbours. Of equally near neighbours the earlier
    is taken, and 0/0 counts as 0. Olcay's thesis (2021), equations 2.17 to 2.19.
    """

    min_samples = _DIMENSION + _NEIGHBOURS
    window_cost = 800.0
    sample_cost = 50.0

    def values(self, signals: np.ndarray, segments: np.ndarray, out: np.ndarray) -> None:
        # Neighbours belong to a stretch of one channel, so all the pairs that hold it share them.
        best = aligned_zeros((2, _NEIGHBOURS + 1, WIDTH), np.float64)
        for length in np.unique(segments[:, 4]).tolist():
            rows = np.flatnonzero(segments[:, 4] == length)
            keys = segments[rows, :2] * signals.shape[3] + segments[rows, 2:4]
            unique, inverse = np.unique(keys, return_inverse=True)
            stretches = np.stack(np.divmod(unique, signals.shape[3]), axis=1)
            pairs = inverse.reshape(-1, 2)
            radii = np.empty((len(stretches), length - _DIMENSION + 1))
            neighbours = np.empty((*radii.shape, _NEIGHBOURS), np.int32)
            found = np.empty(len(rows))
            for trial in range(signals.shape[1]):
                _find_neighbours(signals, trial, stretches, best, neighbours, radii)
                _compare(signals, trial, stretches, pairs, neighbours, radii, found)
                out[rows, trial] = found
