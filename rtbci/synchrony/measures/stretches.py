"""The stretches of single channels that segments are made of."""

from collections.abc import Iterator

import numpy as np


def shared_stretches(
    segments: np.ndarray, n_samples: int
) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
    """Group segments by length, so that work on one channel is done once for all its pairs.

    Yields the length, the rows of its segments, their distinct stretches as (channel, start),
    and each segment's two stretches as positions among those.
    """
    for length in np.unique(segments[:, 4]).tolist():
        rows = np.flatnonzero(segments[:, 4] == length)
        keys = segments[rows, :2] * n_samples + segments[rows, 2:4]
        unique, inverse = np.unique(keys, return_inverse=True)
        yield length, rows, np.stack(np.divmod(unique, n_samples), axis=1), inverse.reshape(-1, 2)
