"""What the search finds."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Triplets:
    """When each pair of channels synchronizes. Every field has one row a pair.

    The first channel's segment starts `latency` seconds after the cue and lasts `duration`
    seconds. The second channel's starts `lag` seconds later. `t_statistic` and `p_value` test
    the measure over those segments against zero, across trials, with no correction for the search.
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
        return Triplets(*(np.asarray(getattr(self, field.name))[rows] for field in fields(self)))

    @classmethod
    def concatenate(cls, parts: Sequence["Triplets"]) -> "Triplets":
        return cls(
            *(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(cls))
        )
