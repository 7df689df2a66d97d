"""The step across channels: rebuild broken electrodes, then apply the reference.

Both are linear, so they may follow the filters. That lets each window be judged whole before
a broken electrode can spread through the common average.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtbci.preprocessing.quality import Inspection, inspect, usual_level
from rtbci.storable import storable

FEWEST_CHANNELS_TO_AVERAGE = 8


@storable("spatial")
@dataclass(frozen=True)
class Spatial:
    """`matrix` maps `inputs` to `outputs`. `usual_rms` and `covariance` describe the inputs.

    Decoding can do without the `spare` inputs, however few the others are.
    """

    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    matrix: np.ndarray
    common_average: bool
    usual_rms: np.ndarray
    covariance: np.ndarray
    spare: tuple[str, ...] = ()

    @classmethod
    def fit(
        cls,
        trials: np.ndarray,
        sfreq: float,
        inputs: Sequence[str],
        outputs: Sequence[str],
        *,
        common_average: bool,
        cleaning: np.ndarray | None = None,
    ) -> Spatial:
        """Learn from (trial, input, sample) in the main band.

        `cleaning` is an (input, input) matrix to apply first, such as one that removes the eyes.
        """
        matrix = np.eye(len(inputs)) if cleaning is None else cleaning
        matrix = matrix[[list(inputs).index(name) for name in outputs]]
        if common_average:
            matrix = matrix - matrix.mean(axis=0)
        usual_rms = usual_level(trials, sfreq)
        covariance = np.zeros((len(inputs), len(inputs)))
        for trial in map(np.nan_to_num, trials):
            product = trial @ trial.T
            # Each trial counts alike, however loud it was.
            covariance += product / max(np.trace(product), 1e-30)
        return cls(tuple(inputs), tuple(outputs), matrix, common_average, usual_rms, covariance)

    def inspect(self, window: np.ndarray, sfreq: float) -> Inspection:
        """Judge (input, sample) in the main band."""
        return inspect(window, sfreq, self.usual_rms, self.inputs, self.spare)

    def apply(self, window: np.ndarray, broken: np.ndarray | None = None) -> np.ndarray:
        """Map (..., input, sample) to (..., output, sample), never reading `broken` inputs."""
        if broken is None or not broken.any():
            return self.matrix @ window
        good = ~broken
        known = self.covariance[np.ix_(good, good)]
        ridge = 1e-3 * np.trace(self.covariance) / len(good) * np.eye(len(known))
        regression = np.linalg.solve(known + ridge, self.covariance[np.ix_(good, broken)]).T
        return (self.matrix[:, good] + self.matrix[:, broken] @ regression) @ window[..., good, :]
