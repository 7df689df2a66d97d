"""What a measure provides to the search."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from rtbci.errors import UserError
from rtbci.synchrony.checks import check_number
from rtbci.synchrony.grid import Grid
from rtbci.synchrony.lanes import WIDTH
from rtbci.synchrony.table import MEASURES


class Measure(ABC):
    """A function of two segments of equal length. Only `values` has to be written.

    Both methods that compute work on `signals`: a (channel, trial, plane, sample) array whose
    planes come from `transform`, with one lanes' width of zeros after the last sample.
    """

    min_samples = 2
    dtype: Any = np.float64
    n_planes = 1
    # How many single-precision planes `search_planes` gives.
    n_search_planes = 0
    # A constant that `add_maps` leaves out of every value, since it changes no triplet.
    map_offset = 0.0
    # Rough nanoseconds for one window of a map and one sample of a segment. They size the tasks.
    window_cost = 0.3
    sample_cost = 0.3

    def __init__(self, sfreq: float, kernel_width: float) -> None:
        self.sfreq = sfreq
        self.kernel_width = kernel_width

    def samples_needed(self, end: int, n_samples: int) -> int:
        """How much of a trial decides the values of segments that stop at `end`."""
        return min(end, n_samples)

    def transform(self, samples: np.ndarray) -> np.ndarray:
        """Turn (row, sample) microvolts into (row, plane, sample)."""
        return samples[:, np.newaxis]

    @abstractmethod
    def values(self, signals: np.ndarray, segments: np.ndarray, out: np.ndarray) -> None:
        """Write the measure to out[segment, trial]. `grid.make_segments` gives the columns."""

    def search_planes(self, planes: np.ndarray, window: int) -> list[np.ndarray]:
        """What `add_maps` gets in place of the (trial, plane, sample) of one channel."""
        return [planes[:, plane] for plane in range(self.n_search_planes)]

    def add_maps(
        self, signals: np.ndarray, pairs: np.ndarray, grid: Grid, maps: np.ndarray
    ) -> None:
        """Add every trial's measure in every window to maps[pair, latency, lag], which is zero.

        `signals` holds the search planes if there are any. Columns past the last lag may be
        written to. This version computes each window afresh.
        """
        values = np.empty((grid.n_latencies * grid.n_lags, signals.shape[1]))
        for pair, sums in zip(pairs, maps, strict=True):
            self.values(signals, grid.segments(pair), values)
            sums[:, : grid.n_lags] = values.sum(axis=1).reshape(-1, grid.n_lags)

    def signals(self, trials: np.ndarray) -> np.ndarray:
        """Transform (trial, channel, sample) microvolts."""
        n_trials, n_channels, n_samples = trials.shape
        rows = np.ascontiguousarray(trials.swapaxes(0, 1), np.float64).reshape(-1, n_samples)
        signals = np.zeros((n_channels, n_trials, self.n_planes, n_samples + WIDTH), self.dtype)
        signals[..., :n_samples] = self.transform(rows).reshape(*signals.shape[:3], n_samples)
        return signals

    def row_bytes(self, n_samples: int) -> int:
        """The memory that one channel of one trial takes, once transformed."""
        planes = self.n_planes * np.dtype(self.dtype).itemsize + self.n_search_planes * 4
        return planes * (n_samples + WIDTH)

    def check_length(self, length: int) -> None:
        if length < self.min_samples:
            raise UserError(
                f"This measure needs segments of {self.min_samples} or more samples, "
                f"not {length}. Use a longer window."
            )


def make_measure(name: str, sfreq: float, kernel_width: float = 1.0) -> Measure:
    return MEASURES.pick(name)(
        check_number("sfreq", sfreq, above=0), check_number("kernel_width", kernel_width, above=0)
    )
