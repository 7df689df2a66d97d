"""Phase coherence value."""

import math

import numpy as np

from rtbci.synchrony.compiling import inlined, kernel
from rtbci.synchrony.elementary import log
from rtbci.synchrony.entropy import SMALLEST_SPACING, vasicek_entropy, vasicek_offset
from rtbci.synchrony.grid import Grid, segment
from rtbci.synchrony.lanes import WIDTH, Lanes, filled, load, maximum, minimum, store, where_less
from rtbci.synchrony.measures.base import Measure
from rtbci.synchrony.measures.phases import analytic_signal

_CHUNK_SAMPLES = 2**15
_ABOVE_ANY_PHASE = 10.0


@inlined
def _wrapped(difference: Lanes) -> Lanes:
    difference = where_less(difference, math.pi, difference, difference - 2 * math.pi)
    return where_less(difference, -math.pi, difference + 2 * math.pi, difference)


@kernel
def _write_differences(signals: np.ndarray, segments: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(segments)):
        i, j, start, other, length = segment(segments, row)
        for trial in range(signals.shape[1]):
            for step in range(0, length, WIDTH):
                x = load(signals, (i, trial, 0, start + step))
                y = load(signals, (j, trial, 0, other + step))
                store(out, (row, trial, step), _wrapped(x - y))


@inlined
def _replace(ordered: np.ndarray, window: int, old: Lanes, new: Lanes) -> None:
    """In each lane's sorted window, swap one value for another, without a branch."""
    below = filled(ordered, -_ABOVE_ANY_PHASE)
    here = load(ordered, (0, 0))
    for place in range(window):
        above = load(ordered, (place + 1, 0))
        kept = where_less(here, old, here, above)
        store(ordered, (place, 0), maximum(below, minimum(kept, new)))
        below, here = kept, above


@inlined
def _spacing(ordered: np.ndarray, lower: int, upper: int) -> Lanes:
    return maximum(load(ordered, (upper, 0)) - load(ordered, (lower, 0)), SMALLEST_SPACING)


@inlined
def _sum_of_log_spacings(ordered: np.ndarray, window: int) -> Lanes:
    logs = log(_spacing(ordered, 0, 1) * _spacing(ordered, window - 2, window - 1))
    # Four spacings share a logarithm. A product of more could underflow.
    in_fours = (window - 2) // 4 * 4
    for place in range(0, in_fours, 4):
        lower = _spacing(ordered, place, place + 2) * _spacing(ordered, place + 1, place + 3)
        upper = _spacing(ordered, place + 2, place + 4) * _spacing(ordered, place + 3, place + 5)
        logs += log(lower * upper)
    rest = filled(ordered, 1)
    for place in range(in_fours, window - 2):
        rest = rest * _spacing(ordered, place, place + 2)
    return logs + log(rest)


@kernel
def _add_log_spacings(
    planes: np.ndarray,
    pairs: np.ndarray,
    grid: Grid,
    differences: np.ndarray,
    ordered: np.ndarray,
    maps: np.ndarray,
) -> None:
    unused = filled(planes, _ABOVE_ANY_PHASE)
    for pair in range(len(pairs)):
        i, j = pairs[pair, 0], pairs[pair, 1]
        for column in range(0, maps.shape[2], WIDTH):
            for trial in range(planes.shape[1]):
                for place in range(grid.window + 1):
                    store(ordered, (place, 0), unused)
                for step in range(grid.span):
                    sample, latency = grid.first + step, step - grid.window + 1
                    y = load(planes, (j, trial, 0, sample + column - grid.max_lag))
                    new = _wrapped(planes[i, trial, 0, sample] - y)
                    store(differences, (step, 0), new)
                    old = load(differences, (latency - 1, 0)) if latency > 0 else unused
                    _replace(ordered, grid.window, old, new)
                    if latency >= 0:
                        cell = (pair, latency, column)
                        logs = _sum_of_log_spacings(ordered, grid.window)
                        store(maps, cell, load(maps, cell) + logs)


class PhaseCoherenceValue(Measure):
    """1 − H(θx − θy) / ln(N sfreq), with Vasicek's entropy H of N phase differences in [−π, π).

    Phases are the Hilbert phases of the whole trial. Olcay's thesis (2021), equation 2.10.
    """

    n_search_planes = 1
    window_cost = 10.0
    sample_cost = 20.0

    def samples_needed(self, end: int, n_samples: int) -> int:
        return n_samples

    def transform(self, samples: np.ndarray) -> np.ndarray:
        return np.angle(analytic_signal(samples))[:, np.newaxis]

    def values(self, signals: np.ndarray, segments: np.ndarray, out: np.ndarray) -> None:
        # NumPy sorts rows of one length several times faster than a compiled loop does.
        for length in np.unique(segments[:, 4]).tolist():
            rows = np.flatnonzero(segments[:, 4] == length)
            size = max(1, _CHUNK_SAMPLES // (length * signals.shape[1]))
            for first in range(0, len(rows), size):
                chunk = rows[first : first + size]
                differences = np.empty((len(chunk), signals.shape[1], length + WIDTH))
                _write_differences(signals, segments[chunk], differences)
                entropy = vasicek_entropy(differences[..., :length])
                out[chunk] = 1 - entropy / math.log(length * self.sfreq)

    def add_maps(
        self, signals: np.ndarray, pairs: np.ndarray, grid: Grid, maps: np.ndarray
    ) -> None:
        _add_log_spacings(signals, pairs, grid, grid.scratch(), grid.scratch(), maps)
        n_trials = signals.shape[1]
        entropies = maps / grid.window + n_trials * vasicek_offset(grid.window)
        maps[:] = n_trials - entropies / math.log(grid.window * self.sfreq)
