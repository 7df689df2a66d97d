"""Mutual information from nearest neighbours."""

import math

import numpy as np
from scipy.special import digamma

from rtbci.synchrony.compiling import inlined, kernel
from rtbci.synchrony.grid import segment
from rtbci.synchrony.lanes import (
    WIDTH,
    Lanes,
    aligned_zeros,
    any_less,
    filled,
    head,
    load,
    maximum,
    minimum,
    store,
    where_less,
)
from rtbci.synchrony.measures.base import Measure

_NEIGHBOURS = 3
# A radius that holds a point's exact copies and nothing else.
_TOUCHING = 1e-300

# Rows of the work array. Points are in the order of x in the first group, and of y in the second.
_X, _Y_BY_X, _RADIUS_BY_X, _Y, _RADIUS_BY_Y, _COUNTS = range(6)


@inlined
def _sort_segment(
    signals: np.ndarray,
    channel: int,
    trial: int,
    start: int,
    length: int,
    values: np.ndarray,
    times: np.ndarray,
    row: int,
) -> None:
    """Pick a segment out of its sorted trial, and scale it to unit variance."""
    count = 0
    for place in range(signals.shape[3] - WIDTH):
        time = int(signals[channel, trial, 1, place]) - start
        values[row, np.uintp(count)] = signals[channel, trial, 0, place]
        times[row, np.uintp(count)] = time
        count += int(time >= 0) & int(time < length)
    origin, moment, squares = values[row, length // 2], 0.0, 0.0
    for place in range(length):
        deviation = values[row, place] - origin
        moment += deviation
        squares += deviation * deviation
    variance = (squares - moment * moment / length) / length
    scale = 1 / math.sqrt(variance) if variance > 0 else 0.0
    for place in range(length):
        values[row, place] = (values[row, place] - origin) * scale


@inlined
def _walk(block: int, length: int, side: int) -> tuple[int, int, int]:
    """The points from a block's first upwards (side 0), or those below it downwards (side 1)."""
    return (block, length, 1) if side == 0 else (block - 1, -1, -1)


@inlined
def _find_radii(work: np.ndarray, length: int) -> None:
    """Each point's distance to its third neighbour in the maximum norm, sixteen points at once."""
    for block in range(0, length, WIDTH):
        x, y = load(work, (_X, block)), load(work, (_Y_BY_X, block))
        # Lanes past the last point start at 0, so that they never prolong the walk.
        itself = first = second = third = head(filled(work, np.inf), length - block)
        for side in range(2):
            place, stop, step = _walk(block, length, side)
            while place != stop:
                along = x - work[_X, np.uintp(place)]
                if place & 3 == 0 and not any_less(along * -step, third):
                    break
                distance = maximum(abs(along), abs(y - work[_Y_BY_X, np.uintp(place)]))
                third = minimum(third, maximum(second, distance))
                second = minimum(second, maximum(first, distance))
                first = minimum(first, maximum(itself, distance))
                itself = minimum(itself, distance)
                place += step
        store(work, (_RADIUS_BY_X, block), maximum(third, _TOUCHING))


@inlined
def _count_within(work: np.ndarray, row: int, radius: Lanes, block: int, length: int) -> Lanes:
    """How many of a sorted row's values lie strictly within the radius of each in the block."""
    centre, count = load(work, (row, block)), filled(work, 0)
    for side in range(2):
        place, stop, step = _walk(block, length, side)
        while place != stop:
            along = centre - work[row, np.uintp(place)]
            if place & 7 == 0 and not any_less(along * -step, radius):
                break
            count = where_less(abs(along), radius, count + 1, count)
            place += step
    return count


@inlined
def _sum_digammas(work: np.ndarray, row: int, radii: int, length: int, psi: np.ndarray) -> float:
    for block in range(0, length, WIDTH):
        radius = head(load(work, (radii, block)), length - block)
        store(work, (_COUNTS, block), _count_within(work, row, radius, block, length))
    result = 0.0
    for place in range(length):
        result += psi[np.uintp(work[_COUNTS, place])]
    return result


@inlined
def _count_neighbours(work: np.ndarray, place: int, length: int) -> int:
    """k, or for a point with k or more exact copies, their number with itself."""
    if work[_RADIUS_BY_X, place] > _TOUCHING:
        return _NEIGHBOURS
    copies = 0
    for other in range(length):
        copies += (work[_X, other] == work[_X, place]) & (
            work[_Y_BY_X, other] == work[_Y_BY_X, place]
        )
    return copies


@kernel
def _values(
    signals: np.ndarray,
    segments: np.ndarray,
    psi: np.ndarray,
    work: np.ndarray,
    times: np.ndarray,
    out: np.ndarray,
) -> None:
    x_row, y_row = np.int64(_X), np.int64(_Y)
    for trial in range(signals.shape[1]):
        for row in range(len(segments)):
            i, j, start, other, length = segment(segments, row)
            _sort_segment(signals, i, trial, start, length, work, times, x_row)
            _sort_segment(signals, j, trial, other, length, work, times, y_row)
            for place in range(length):
                times[_Y_BY_X, times[_Y, place]] = place
            for place in range(length):
                work[_Y_BY_X, place] = work[_Y, times[_Y_BY_X, times[_X, place]]]
            _find_radii(work, length)
            terms = 0.0
            for place in range(length):
                work[_RADIUS_BY_Y, times[_Y_BY_X, times[_X, place]]] = work[_RADIUS_BY_X, place]
                terms += psi[_count_neighbours(work, place, length)]
            terms -= _sum_digammas(work, x_row, np.int64(_RADIUS_BY_X), length, psi)
            terms -= _sum_digammas(work, y_row, np.int64(_RADIUS_BY_Y), length, psi)
            out[row, trial] = psi[length] + terms / length


class KraskovMutualInformation(Measure):
    """ψ(k) + ψ(N) − mean(ψ(nx + 1) + ψ(ny + 1)) in nats, with k = 3, on segments of unit variance.

    nx and ny count the points strictly nearer in x, or in y, than the k-th neighbour is in the
    maximum norm. For a point with k or more exact copies, k, nx + 1 and ny + 1 count the tied
    points instead, so a flat segment gives 0. Olcay's thesis (2021), equation 2.4.
    """

    min_samples = _NEIGHBOURS + 1
    n_planes = 2
    window_cost = 2000.0
    sample_cost = 80.0

    def transform(self, samples: np.ndarray) -> np.ndarray:
        """The sorted samples and their times. Any segment's order can be read from these."""
        order = np.argsort(samples, axis=1)
        return np.stack([np.take_along_axis(samples, order, axis=1), order], axis=1)

    def values(self, signals: np.ndarray, segments: np.ndarray, out: np.ndarray) -> None:
        longest = int(segments[:, 4].max())
        psi = digamma(np.maximum(np.arange(longest + 1), 1))
        work = aligned_zeros((_COUNTS + 1, (longest // WIDTH + 1) * WIDTH), np.float64)
        _values(signals, segments, psi, work, np.empty(work.shape, np.int64), out)
