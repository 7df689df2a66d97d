"""Mutual information from nearest neighbours.

Neighbours are found and counted in single precision, which is twice as fast. The few points for
which rounding could change a count are done again in double precision, so the result is exact.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import digamma

from rtbci.synchrony.compiling import inlined, kernel
from rtbci.synchrony.lanes import (
    WIDTH,
    Lanes,
    aligned_zeros,
    any_less,
    count_less,
    filled,
    head,
    load,
    maximum,
    minimum,
    store,
    where_less,
)
from rtbci.synchrony.measures.base import Measure
from rtbci.synchrony.measures.stretches import shared_stretches

_NEIGHBOURS = 3
# A radius that holds a point's exact copies and nothing else.
_TOUCHING = 1e-300
_FAR = 1e30
# Over twice the error of a distance in single precision, as a share of the values it spans.
_DOUBT = 6 * 2.0**-24
_CELLS_PER_SAMPLE = 2
_STRIDE = 4

# Rows of the work array. Points stand in strips along x, and in the order of y within a strip.
_X, _Y, _RADIUS = range(3)


class _Sorted(NamedTuple):
    """Stretches at unit variance, one a row, in ascending order.

    `rough` is their copy in single precision, padded with `_FAR`.
    `times` gives the time of each place, and `places` the place of each time. A row's range is
    cut into equal cells, `density` to a unit, and `skips` counts the values safely below each.
    """

    values: np.ndarray
    rough: np.ndarray
    times: np.ndarray
    places: np.ndarray
    skips: np.ndarray
    density: np.ndarray


@kernel
def _sort(signals: np.ndarray, trial: int, stretches: np.ndarray, out: _Sorted) -> None:
    """Pick each stretch out of its sorted trial."""
    values, rough, times, places, skips, density = out
    length, n_cells = places.shape[1], skips.shape[1]
    for row in range(len(stretches)):
        channel, start, count = stretches[row, 0], stretches[row, 1], 0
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
            rough[row, place] = values[row, place]
            places[row, np.uintp(times[row, place])] = place
        width = values[row, length - 1] - values[row, 0]
        density[row] = n_cells / width if width > 0 else 0.0
        for cell in range(n_cells):
            skips[row, cell] = 0
        # Two cells on, so that no rounding can put a value on the wrong side.
        for place in range(length):
            cell = int((values[row, place] - values[row, 0]) * density[row]) + 2
            if 0 <= cell < n_cells:
                skips[row, cell] = place + 1
        for cell in range(1, n_cells):
            skips[row, cell] = max(skips[row, cell], skips[row, cell - 1])


@inlined
def _admit(work: np.ndarray, first: int, x: Lanes, y: Lanes, nearest: tuple) -> tuple:
    """Let a stride of points into each lane's four smallest distances, its own 0 among them."""
    itself, one, two, three = nearest
    for step in range(_STRIDE):
        place = np.uintp(first + step)
        distance = maximum(abs(x - work[_X, place]), abs(y - work[_Y, place]))
        three = minimum(three, maximum(two, distance))
        two = minimum(two, maximum(one, distance))
        one = minimum(one, maximum(itself, distance))
        itself = minimum(itself, distance)
    return itself, one, two, three


@inlined
def _search_strip(
    work: np.ndarray, start: int, stop: int, block: int, gap: Lanes, nearest: tuple
) -> tuple:
    """Walk up and down a strip, `gap` away along x, from the height of the block."""
    x, y = load(work, (_X, block)), load(work, (_Y, block))
    height, middle = filled(work, work[_Y, block + WIDTH // 2]), start
    for place in range(start, stop, WIDTH):
        middle += count_less(load(work, (_Y, place)), height)
    up = down = middle & -_STRIDE
    while up < stop and any_less(maximum(gap, work[_Y, np.uintp(up)] - y), nearest[3]):
        nearest = _admit(work, up, x, y, nearest)
        up += _STRIDE
    while down > start and any_less(maximum(gap, y - work[_Y, np.uintp(down - 1)]), nearest[3]):
        down -= _STRIDE
        nearest = _admit(work, down, x, y, nearest)
    return nearest


@inlined
def _find_radii(work: np.ndarray, xs: np.ndarray, row: int, length: int, strip: int) -> None:
    """Each point's distance to its third neighbour in the maximum norm, sixteen points at once."""
    for block in range(0, length, WIDTH):
        x, own = load(work, (_X, block)), block & -strip
        # Lanes past the last point never prolong a walk.
        far = where_less(head(filled(work, 1), length - block), 0.5, -np.inf, np.inf)
        gap, stop = filled(work, 0), min(own + strip, length)
        nearest = _search_strip(work, own, stop, block, gap, (far, far, far, far))
        for start in range(own + strip, length, strip):
            gap = xs[row, start] - x
            if not any_less(gap, nearest[3]):
                break
            nearest = _search_strip(work, start, min(start + strip, length), block, gap, nearest)
        for stop in range(own, 0, -strip):
            gap = x - xs[row, stop - 1]
            if not any_less(gap, nearest[3]):
                break
            nearest = _search_strip(work, stop - strip, stop, block, gap, nearest)
        store(work, (_RADIUS, block), nearest[3])


@inlined
def _count_within(
    stretches: _Sorted, row: int, centre: float, radius: float, doubt: float
) -> tuple[int, int]:
    """How many of a stretch's values lie surely within the radius, and how many perhaps."""
    values, skips, density = stretches.rough, stretches.skips, stretches.density[row]
    inner, outer = filled(values, radius - doubt), filled(values, radius + doubt)
    offset, last = centre - values[row, 0], skips.shape[1] - 1
    low = int(skips[row, np.uintp(min(max(int((offset - radius) * density), 0), last))])
    high = int(skips[row, np.uintp(min(max(int((offset + radius) * density), 0), last))])
    sure, doubtful, inside = high - low, 0, 0
    while inside == 0:
        distances = centre - load(values, (row, low))
        inside = count_less(distances, inner)
        sure, low = sure + inside - WIDTH, low + WIDTH
        doubtful += count_less(distances, outer) - inside
    near = WIDTH
    while near == WIDTH:
        distances = load(values, (row, high)) - centre
        inside, near = count_less(distances, inner), count_less(distances, outer)
        sure, doubtful, high = sure + inside, doubtful + near - inside, high + WIDTH
    return sure, doubtful


@inlined
def _exact_term(points: np.ndarray, place: int, psi: np.ndarray) -> float:
    """One point's term, from every other. With k or more exact copies, k is their number."""
    x, y, length = points[_X, place], points[_Y, place], points.shape[1]
    itself = one = two = three = np.inf
    for other in range(length):
        distance = max(abs(x - points[_X, other]), abs(y - points[_Y, other]))
        if distance < three:
            three, two = max(two, distance), min(two, max(one, distance))
            one, itself = min(one, max(itself, distance)), min(itself, distance)
    radius, along_x, along_y, both = max(three, _TOUCHING), 0, 0, 0
    for other in range(length):
        in_x, in_y = abs(x - points[_X, other]) < radius, abs(y - points[_Y, other]) < radius
        along_x, along_y, both = along_x + in_x, along_y + in_y, both + (in_x & in_y)
    return float(psi[_NEIGHBOURS if three > 0 else both] - psi[along_x] - psi[along_y])


@kernel
def _values(
    stretches: _Sorted,
    pairs: np.ndarray,
    shift: int,
    psi: np.ndarray,
    points: np.ndarray,
    work: np.ndarray,
    filling: np.ndarray,
    out: np.ndarray,
) -> None:
    values, length = stretches.values, stretches.places.shape[1]
    for row in range(len(pairs)):
        x, y = np.uintp(pairs[row, 0]), np.uintp(pairs[row, 1])
        for strip in range(len(filling)):
            filling[strip] = strip << shift
        for place in range(length):
            by_x = stretches.places[x, np.uintp(stretches.times[y, place])]
            slot = np.uintp(filling[np.uintp(by_x >> shift)])
            filling[np.uintp(by_x >> shift)] += 1
            points[_X, slot], points[_Y, slot] = values[x, np.uintp(by_x)], values[y, place]
        for place in range(length):
            work[_X, place], work[_Y, place] = points[_X, place], points[_Y, place]
        _find_radii(work, stretches.rough, x, length, 1 << shift)
        terms = 0.0
        for place in range(length):
            radius = work[_RADIUS, place]
            doubt = _DOUBT * (max(abs(work[_X, place]), abs(work[_Y, place])) + radius)
            if radius > max(2 * doubt, 1 / _FAR):
                along_x, unsure_x = _count_within(stretches, x, work[_X, place], radius, doubt)
                along_y, unsure_y = _count_within(stretches, y, work[_Y, place], radius, doubt)
                # The third neighbour itself always lies on the edge.
                if unsure_x + unsure_y == 1:
                    terms += psi[_NEIGHBOURS] - psi[np.uintp(along_x)] - psi[np.uintp(along_y)]
                    continue
            terms += _exact_term(points, place, psi)
        out[row] = psi[length] + terms / length


class KraskovMutualInformation(Measure):
    """ψ(k) + ψ(N) − mean(ψ(nx + 1) + ψ(ny + 1)) in nats, with k = 3, on segments of unit variance.

    nx and ny count the points strictly nearer in x, or in y, than the k-th neighbour is in the
    maximum norm. For a point with k or more exact copies, k, nx + 1 and ny + 1 count the tied
    points instead, so a flat segment gives 0. Olcay's thesis (2021), equation 2.4.
    """

    min_samples = _NEIGHBOURS + 1
    n_planes = 2
    window_cost = 1000.0
    sample_cost = 30.0

    def transform(self, samples: np.ndarray) -> np.ndarray:
        """The sorted samples and their times. Any segment's order can be read from these."""
        order = np.argsort(samples, axis=1)
        return np.stack([np.take_along_axis(samples, order, axis=1), order], axis=1)

    def values(self, signals: np.ndarray, segments: np.ndarray, out: np.ndarray) -> None:
        psi = digamma(np.maximum(np.arange(segments[:, 4].max() + 1), 1))
        for length, rows, stretches, pairs in shared_stretches(segments, signals.shape[3]):
            count, found = len(stretches), np.empty(len(rows))
            ordered = _Sorted(
                np.empty((count, length + 1)),
                np.full((count, length + 2 * WIDTH), _FAR, np.float32),
                np.empty((count, length + 1), np.int32),
                np.empty((count, length), np.int32),
                np.empty((count, _CELLS_PER_SAMPLE * length), np.int32),
                np.empty(count),
            )
            # Strips of 2 ** shift points make a block of sixteen about as wide as it is high.
            shift = max(4, round(math.log2(3 * math.sqrt(length))))
            filling = np.empty((length >> shift) + 1, np.int64)
            work = aligned_zeros((_RADIUS + 1, (length // WIDTH + 1) * WIDTH))
            work[:], points = _FAR, np.empty((2, length))
            for trial in range(signals.shape[1]):
                _sort(signals, trial, stretches, ordered)
                _values(ordered, pairs, shift, psi, points, work, filling, found)
                out[rows, trial] = found
