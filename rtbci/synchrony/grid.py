"""The latencies and lags that a search covers, in samples."""

from typing import NamedTuple

import numpy as np

from rtbci.errors import UserError
from rtbci.synchrony.checks import check_number
from rtbci.synchrony.compiling import inlined
from rtbci.synchrony.lanes import WIDTH, aligned_zeros


class Grid(NamedTuple):
    """Windows of the first channel start at sample `first` and at each of the next latencies."""

    first: int
    n_latencies: int
    max_lag: int
    window: int
    span: int  # The samples that those windows cover.

    @property
    def n_lags(self) -> int:
        return 2 * self.max_lag + 1

    @property
    def n_columns(self) -> int:
        """The lags, rounded up to whole lanes."""
        return -(-self.n_lags // WIDTH) * WIDTH

    @property
    def n_samples(self) -> int:
        """The samples of a trial up to the last that any window holds."""
        return self.first + self.span + self.max_lag

    def part(self, first: int, size: int) -> "Grid":
        """The grid of up to `size` latencies from the one at index `first`."""
        size = min(size, self.n_latencies - first)
        return self._replace(
            first=self.first + first, n_latencies=size, span=size + self.window - 1
        )

    def scratch(self) -> np.ndarray:
        """Room for a kernel to keep lanes for every sample of the span, and one more."""
        return aligned_zeros((self.span + 1, WIDTH))

    def segments(self, pair: np.ndarray) -> np.ndarray:
        """One pair's windows as segments, by latency and then lag."""
        starts = np.repeat(self.first + np.arange(self.n_latencies), self.n_lags)
        lags = np.tile(np.arange(-self.max_lag, self.max_lag + 1), self.n_latencies)
        return make_segments(pair[np.newaxis], starts, lags, self.window)


def make_segments(
    pairs: np.ndarray, starts: np.ndarray | int, lags: np.ndarray | int, lengths: np.ndarray | int
) -> np.ndarray:
    """Rows of (first channel, second channel, its start, the second's start, length)."""
    columns = np.broadcast_arrays(pairs[:, 0], pairs[:, 1], starts, starts + lags, lengths)
    return np.stack(columns, axis=1, dtype=np.int64)


@inlined
def segment(segments: np.ndarray, row: int) -> tuple[int, int, int, int, int]:
    return segments[row, 0], segments[row, 1], segments[row, 2], segments[row, 3], segments[row, 4]


def cue_sample(sfreq: float, tmin: float) -> int:
    return round(-check_number("tmin", tmin) * sfreq)


def fit_grid(
    n_samples: int, sfreq: float, tmin: float, *, max_latency: float, max_lag: float, window: float
) -> Grid:
    """The latencies from 0 to `max_latency` whose window lies in the trial at every lag."""
    cue = cue_sample(sfreq, tmin)
    lag = round(check_number("max_lag", max_lag, at_least=0) * sfreq)
    length = round(check_number("window", window, above=0) * sfreq)
    latest = round(check_number("max_latency", max_latency, at_least=0) * sfreq)
    first, last = max(cue, lag), min(cue + latest, n_samples - length - lag)
    if last < first:
        raise UserError(
            f"Trials from {tmin:g} to {tmin + n_samples / sfreq:g} s hold no {window:g} s window "
            f"that starts within {max_latency:g} s after the cue and has {max_lag:g} s to spare on "
            "each side for the lags. Use longer trials, or a smaller window or max_lag."
        )
    return Grid(first, last - first + 1, lag, length, last - first + length)
