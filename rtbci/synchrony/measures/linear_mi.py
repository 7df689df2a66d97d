"""Linearized mutual information."""

import math

import numpy as np

from rtbci.synchrony.compiling import inlined, kernel
from rtbci.synchrony.elementary import log
from rtbci.synchrony.grid import Grid, segment
from rtbci.synchrony.lanes import WIDTH, Lanes, filled, head, load, maximum, total
from rtbci.synchrony.measures.base import Measure
from rtbci.synchrony.measures.products import add_product_maps, inverse_root, uneven, window_sums

# The least 1 − ρ² that each precision resolves. It keeps identical signals finite.
_FLOOR = 1e-12
_SINGLE_FLOOR = 1e-6


@kernel
def _squared_correlations(signals: np.ndarray, segments: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(segments)):
        i, j, start, other, length = segment(segments, row)
        for trial in range(signals.shape[1]):
            # Counting from the first sample removes any offset, and makes a flat segment exactly 0.
            x_origin, y_origin = signals[i, trial, 0, start], signals[j, trial, 0, other]
            xs = ys = xy = xx = yy = filled(signals, 0)
            for step in range(0, length, WIDTH):
                x = head(load(signals, (i, trial, 0, start + step)) - x_origin, length - step)
                y = head(load(signals, (j, trial, 0, other + step)) - y_origin, length - step)
                xs += x
                ys += y
                xy += x * y
                xx += x * x
                yy += y * y
            x_sum, y_sum = total(xs), total(ys)
            covariance = total(xy) - x_sum * y_sum / length
            spread = (total(xx) - x_sum * x_sum / length) * (total(yy) - y_sum * y_sum / length)
            out[row, trial] = covariance * covariance / spread if spread > 0 else 0.0


@inlined
def _information(
    xy: Lanes, planes: np.ndarray, i: int, j: int, trial: int, start: int, other: int
) -> Lanes:
    means = load(planes, (j, trial, 3, other)) * planes[i, trial, 3, start]
    rho = (xy - means) * (load(planes, (j, trial, 2, other)) * planes[i, trial, 2, start])
    return -0.5 * log(maximum(1 - rho * rho, _SINGLE_FLOOR))


@kernel
def _add_maps(planes: np.ndarray, pairs: np.ndarray, grid: Grid, maps: np.ndarray) -> None:
    add_product_maps(planes, pairs, grid, maps, _information)


class LinearMutualInformation(Measure):
    """−½ ln(1 − ρ²) in nats, with Pearson's ρ. It is 0 if a segment is flat, and at most 13.8.

    Olcay's thesis (2021), equation 2.15.
    """

    min_samples = 3
    n_search_planes = 4

    def values(self, signals: np.ndarray, segments: np.ndarray, out: np.ndarray) -> None:
        _squared_correlations(signals, segments, out)
        out[:] = -0.5 * np.log1p(-np.minimum(out, 1 - _FLOOR))

    def search_planes(self, planes: np.ndarray, window: int) -> list[np.ndarray]:
        samples = planes[:, 0] - planes[:, 0].mean(axis=-1, keepdims=True)
        energy = window_sums(samples * samples, window)
        scaled_mean = window_sums(samples, window) / math.sqrt(window)
        scale = inverse_root(energy - scaled_mean * scaled_mean, _SINGLE_FLOOR * energy)
        return [samples, uneven(energy), scale, scaled_mean]

    def add_maps(
        self, signals: np.ndarray, pairs: np.ndarray, grid: Grid, maps: np.ndarray
    ) -> None:
        _add_maps(signals, pairs, grid, maps)
