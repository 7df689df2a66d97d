"""Cosine-based similarity."""

import math

import numpy as np

from rtbci.synchrony.compiling import inlined, kernel
from rtbci.synchrony.elementary import arccos
from rtbci.synchrony.grid import Grid, segment
from rtbci.synchrony.lanes import WIDTH, Lanes, copysign, filled, head, load, minimum, total
from rtbci.synchrony.measures.base import Measure
from rtbci.synchrony.measures.products import add_product_maps, inverse_root, uneven, window_sums


@kernel
def _values(signals: np.ndarray, segments: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(segments)):
        i, j, start, other, length = segment(segments, row)
        for trial in range(signals.shape[1]):
            xy = xx = yy = filled(signals, 0)
            for step in range(0, length, WIDTH):
                x = head(load(signals, (i, trial, 0, start + step)), length - step)
                y = head(load(signals, (j, trial, 0, other + step)), length - step)
                xy += x * y
                xx += x * x
                yy += y * y
            norms = math.sqrt(total(xx) * total(yy))
            out[row, trial] = total(xy) / norms if norms > 0 else 0.0


@inlined
def _arcsine(
    xy: Lanes, planes: np.ndarray, i: int, j: int, trial: int, start: int, other: int
) -> Lanes:
    cosine = xy * (load(planes, (j, trial, 2, other)) * planes[i, trial, 2, start])
    return copysign(math.pi / 2 - arccos(minimum(abs(cosine), 1)), cosine)


@kernel
def _add_maps(planes: np.ndarray, pairs: np.ndarray, grid: Grid, maps: np.ndarray) -> None:
    add_product_maps(planes, pairs, grid, maps, _arcsine)


class Cosine(Measure):
    """π − arccos(⟨x, y⟩ / (‖x‖ ‖y‖)), from 0 to π. It is π/2 if a segment is all zeros.

    Olcay's thesis (2021), equation 2.11.
    """

    n_search_planes = 3
    map_offset = math.pi / 2

    def values(self, signals: np.ndarray, segments: np.ndarray, out: np.ndarray) -> None:
        _values(signals, segments, out)
        np.arccos(np.clip(-out, -1, 1, out=out), out=out)

    def search_planes(self, planes: np.ndarray, window: int) -> list[np.ndarray]:
        samples = planes[:, 0]
        energy = window_sums(samples * samples, window)
        return [samples, uneven(energy), inverse_root(energy)]

    def add_maps(
        self, signals: np.ndarray, pairs: np.ndarray, grid: Grid, maps: np.ndarray
    ) -> None:
        _add_maps(signals, pairs, grid, maps)
