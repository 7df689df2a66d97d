"""Overlapping windows within a trial."""

import numpy as np

from rtbci.errors import UserError

SHORTEST_SEGMENT = 0.25
LARGEST_OVERLAP = 0.9


def segment_bounds(n_samples: int, sfreq: float, seconds: float, overlap: float) -> np.ndarray:
    """Starts and stops, as (segment, 2), of equal segments spread from a trial's start to its end.

    A trial shorter than `seconds` is one segment.
    """
    if not seconds >= SHORTEST_SEGMENT:
        raise UserError(f"The option segment must be at least {SHORTEST_SEGMENT} s, not {seconds}.")
    if not 0 <= overlap <= LARGEST_OVERLAP:
        raise UserError(f"The option overlap runs from 0 to {LARGEST_OVERLAP}, not {overlap}.")
    length = round(min(n_samples, seconds * sfreq))
    count = 1 + round((n_samples - length) / (length * (1 - overlap)))
    if count == 1:
        return np.array([[0, n_samples]])
    starts = np.linspace(0, n_samples - length, count).round().astype(int)
    return np.column_stack([starts, starts + length])
