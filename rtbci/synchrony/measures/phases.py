"""Instantaneous phase, and the locking of phases in one band or the mean of several."""

import math

import numpy as np
from scipy import fft

from rtbci.synchrony.compiling import inlined, kernel
from rtbci.synchrony.grid import Grid, segment
from rtbci.synchrony.lanes import (
    WIDTH,
    Lanes,
    aligned_zeros,
    filled,
    head,
    load,
    sqrt,
    store,
    total,
)
from rtbci.synchrony.measures.base import Measure


def analytic_signal(samples: np.ndarray) -> np.ndarray:
    """x + i Hilbert(x) of each row. Importing `scipy.signal` for this would take a second."""
    n_samples = samples.shape[-1]
    spectrum = fft.rfft(samples)
    spectrum[..., 1 : (n_samples + 1) // 2] *= 2
    return fft.ifft(spectrum, n_samples)


@kernel
def _normalize(parts: np.ndarray, floors: np.ndarray, planes: np.ndarray) -> None:
    for row in range(len(parts)):
        for band in range(parts.shape[1]):
            floor = floors[row]
            for sample in range(planes.shape[2]):
                real, imaginary = parts[row, band, 2 * sample], parts[row, band, 2 * sample + 1]
                size = math.sqrt(real * real + imaginary * imaginary)
                scale = 1 / size if size > floor else 0.0
                planes[row, 2 * band, sample] = real * scale
                planes[row, 2 * band + 1, sample] = imaginary * scale


@kernel
def _values(signals: np.ndarray, segments: np.ndarray, out: np.ndarray) -> None:
    n_bands = signals.shape[2] // 2
    for trial in range(signals.shape[1]):
        for row in range(len(segments)):
            i, j, start, other, length = segment(segments, row)
            locking = 0.0
            for plane in range(0, 2 * n_bands, 2):
                real = imaginary = filled(signals, 0)
                for step in range(0, length, WIDTH):
                    x_cos = head(load(signals, (i, trial, plane, start + step)), length - step)
                    x_sin = head(load(signals, (i, trial, plane + 1, start + step)), length - step)
                    y_cos = load(signals, (j, trial, plane, other + step))
                    y_sin = load(signals, (j, trial, plane + 1, other + step))
                    real += x_cos * y_cos + x_sin * y_sin
                    imaginary += x_sin * y_cos - x_cos * y_sin
                locking += math.sqrt(total(real) ** 2 + total(imaginary) ** 2)
            out[row, trial] = locking / (length * n_bands)


@inlined
def _differences(
    planes: np.ndarray, i: int, j: int, trial: int, plane: int, sample: int, shift: int
) -> tuple[Lanes, Lanes]:
    """The cosine and sine of the phase difference at one sample, for the lags from `shift` on."""
    x_cos = planes[i, trial, np.uintp(plane), np.uintp(sample)]
    x_sin = planes[i, trial, np.uintp(plane + 1), np.uintp(sample)]
    y_cos = load(planes, (j, trial, plane, sample + shift))
    y_sin = load(planes, (j, trial, plane + 1, sample + shift))
    return x_cos * y_cos + x_sin * y_sin, x_sin * y_cos - x_cos * y_sin


@kernel
def _add_maps(
    planes: np.ndarray, pairs: np.ndarray, grid: Grid, earlier: np.ndarray, maps: np.ndarray
) -> None:
    # A window is the difference of two cumulative sums. No term exceeds 1, so they stay accurate.
    weight = 2 / (grid.window * planes.shape[2])
    for pair in range(len(pairs)):
        i, j = pairs[pair, 0], pairs[pair, 1]
        for trial in range(planes.shape[1]):
            for column in range(0, maps.shape[2], WIDTH):
                shift = column - grid.max_lag
                for plane in range(0, planes.shape[2], 2):
                    real = imaginary = filled(planes, 0)
                    for step in range(grid.window):
                        store(earlier, (step, 0, 0), real)
                        store(earlier, (step, 1, 0), imaginary)
                        end = grid.first + step
                        cos, sin = _differences(planes, i, j, trial, plane, end, shift)
                        real, imaginary = real + cos, imaginary + sin
                    for block in range(0, grid.n_latencies, grid.window):
                        for step in range(min(grid.window, grid.n_latencies - block)):
                            along = real - load(earlier, (step, 0, 0))
                            across = imaginary - load(earlier, (step, 1, 0))
                            store(earlier, (step, 0, 0), real)
                            store(earlier, (step, 1, 0), imaginary)
                            cell = (pair, block + step, column)
                            size = sqrt(along * along + across * across)
                            store(maps, cell, load(maps, cell) + weight * size)
                            end = grid.first + block + step + grid.window
                            cos, sin = _differences(planes, i, j, trial, plane, end, shift)
                            real, imaginary = real + cos, imaginary + sin


class PhaseLocking(Measure):
    """The mean over bands of |mean exp(i(θx − θy))|. Planes are each band's cos θ and sin θ."""

    def phasors(self, coefficients: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """Planes from the complex (row, band, sample) of `samples`, which may run on past them.

        Where only rounding error is left there is no phase, and both planes are 0.
        """
        planes = np.empty((len(samples), self.n_planes, samples.shape[1]), self.dtype)
        floors = 1e-12 * np.abs(samples).max(axis=1)
        _normalize(np.ascontiguousarray(coefficients).view(np.float64), floors, planes)
        return planes

    def values(self, signals: np.ndarray, segments: np.ndarray, out: np.ndarray) -> None:
        _values(signals, segments, out)

    def add_maps(
        self, signals: np.ndarray, pairs: np.ndarray, grid: Grid, maps: np.ndarray
    ) -> None:
        _add_maps(signals, pairs, grid, aligned_zeros((grid.window, 2, WIDTH)), maps)
