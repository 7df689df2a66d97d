"""What the search finds."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Triplets:
    """When each pair of channels synchronizes. Index it as an array to take some of the pairs.

    Attributes
    ----------
    pairs : ndarray, shape (n_pairs, 2)
        Channel indices.
    latency : ndarray, shape (n_pairs,)
        When the first channel's segment starts, in seconds after the cue.
    lag : ndarray, shape (n_pairs,)
        How many seconds later the second channel's segment starts.
    duration : ndarray, shape (n_pairs,)
        The length of both segments, in seconds.
    t_statistic, p_value : ndarray, shape (n_pairs,)
        A test of the measure over those segments against zero, across trials, with no correction
        for the search.
    """

    pairs: np.ndarray
    latency: np.ndarray
    lag: np.ndarray
    duration: np.ndarray
    t_statistic: np.ndarray
    p_value: np.ndarray

    def __len__(self) -> int:
        return len(self.pairs)

    def __getitem__(self, indices: Any) -> "Triplets":
        """The triplets at an index, a slice, a list of indices or a mask."""
        rows = np.atleast_1d(np.arange(len(self))[indices])
        return type(self)(**{name: np.asarray(values)[rows] for name, values in self._columns()})

    @classmethod
    def concatenate(cls, parts: Sequence["Triplets"]) -> "Triplets":
        names = [field.name for field in fields(cls)]
        return cls(**{name: np.concatenate([getattr(p, name) for p in parts]) for name in names})

    def _columns(self) -> list[tuple[str, np.ndarray]]:
        return [(field.name, getattr(self, field.name)) for field in fields(self)]


@dataclass(frozen=True, eq=False)
class CorrectedTriplets(Triplets):
    """From a search that was repeated on shuffled labels. `p_corrected` allows for all of it."""

    p_corrected: np.ndarray
