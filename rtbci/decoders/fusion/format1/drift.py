"""Follow drift from the rest before each cue.

Rest belongs to no class, so neither the order of the cues nor a long run of one class can steer
the correction, as they would if it came from the trials themselves.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rtbci.decoders.features.geometry import on_eigenvalues
from rtbci.decoders.fusion.format1.covariance import regularized_covariance, tangent
from rtbci.storable import storable

_MEMORY_TRIALS = 6
# A shift is corrected only for what it exceeds this many times the scatter of its estimate.
_MARGIN = 1.5


@storable("fusion-rest")
@dataclass(frozen=True)
class Rest:
    """Rest in calibration: each band's whitener, and a baseline's squared distance from it."""

    whitener: np.ndarray
    scatter: np.ndarray


class Drift:
    """A fading mean of how rest has moved, shrunk as James and Stein would.

    With no drift the correction stays near the identity, and a large one acts from the first cue.
    """

    def __init__(self, rest: Rest) -> None:
        self._rest = rest
        self._total = np.zeros_like(rest.whitener)
        self._weight = self._squared_weight = 0.0
        self.correction: np.ndarray | None = None

    def update(self, baseline: np.ndarray) -> None:
        """Take (band, channel, sample)."""
        keep, whitener = 1 - 1 / _MEMORY_TRIALS, self._rest.whitener
        self._total = keep * self._total + tangent(regularized_covariance(baseline), whitener)
        self._weight = keep * self._weight + 1
        self._squared_weight = keep**2 * self._squared_weight + 1
        shift = self._total / self._weight
        noise = self._rest.scatter.sum() * self._squared_weight / self._weight**2
        gain = max(0.0, 1 - _MARGIN * noise / max(np.sum(shift**2), 1e-30))
        # Parallel transport: it carries today's rest onto calibration's.
        undo = on_eigenvalues(gain * shift, lambda values: np.exp(-values / 2))
        self.correction = np.linalg.solve(whitener, undo @ whitener)
