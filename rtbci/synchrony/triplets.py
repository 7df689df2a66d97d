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
    p_corrected : ndarray or None
        Only a search by class contrast has it. It allows for the whole search.
    """

    pairs: np.ndarray
    latency: np.ndarray
    lag: np.ndarray
    duration: np.ndarray
    t_statistic: np.ndarray
    p_value: np.ndarray
    p_corrected: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.pairs)

    def __getitem__(self, indices: Any) -> "Triplets":
        """The triplets at an index, a slice, a list of indices or a mask."""
        rows = np.atleast_1d(np.arange(len(self))[indices])
        return Triplets(**{name: np.asarray(values)[rows] for name, values in self._columns()})

    @classmethod
    def concatenate(cls, parts: Sequence["Triplets"]) -> "Triplets":
        tables = [dict(part._columns()) for part in parts]
        shared = [name for name in tables[0] if all(name in table for table in tables)]
        return cls(**{name: np.concatenate([table[name] for table in tables]) for name in shared})

    def _columns(self) -> list[tuple[str, np.ndarray]]:
        columns = ((field.name, getattr(self, field.name)) for field in fields(self))
        return [(name, values) for name, values in columns if values is not None]
