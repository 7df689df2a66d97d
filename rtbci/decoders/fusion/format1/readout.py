"""From covariance features to class scores: ridge regression around a prior's answer."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rtbci.decoders.statistics.sharpness import fit_sharpness
from rtbci.storable import storable

# Targets are ±1, and spreads are relative to the ridge penalty. The standardized score of the
# other people's mean decoder starts with this weight. The user's trials may revise it, and may
# lean toward or away from each person's own decoder.
_MEAN_WEIGHT, _MEAN_SPREAD, _PEOPLE_SPREAD = 0.3, 0.2, 0.5
# Log odds per unit of the regression's output, for a typical participant.
_USUAL_SHARPNESS = 1.25


@storable("fusion-readout")
@dataclass(frozen=True)
class Readout:
    """Scores are `features @ weights + bias`. `prior_share` is the prior's part in them."""

    weights: np.ndarray
    bias: np.ndarray
    prior_share: float

    @classmethod
    def fit(cls, features: np.ndarray, codes: np.ndarray, prior: np.ndarray | None) -> Readout:
        """Learn from (trial, feature). `prior` is (person, feature), favouring the second class.

        This is a Gaussian process with a linear kernel whose mean is the prior's score, so
        the data take over as they grow. Its leave-one-out predictions, which have a closed form
        (Rasmussen and Williams 2006, equation 5.12), set the scale of the scores.
        """
        n_trials, classes = len(codes), np.arange(codes.max() + 1)
        targets = np.where(codes[:, None] == classes, 1.0, -1.0)
        centre = np.mean([features[codes == code].mean(axis=0) for code in classes], axis=0)
        centred = features - centre
        gain = 1 / max(np.mean(np.sum(centred**2, axis=1)), 1e-8)

        start, basis = _from_other_people(centred, prior, len(classes))
        opinions = centred @ basis.T
        # The constant stands for an intercept, so that unequal class counts bias nothing.
        kernel = gain * centred @ centred.T + opinions @ opinions.T + 100.0
        inverse = np.linalg.inv(kernel + np.eye(n_trials))
        dual = inverse @ (targets - centred @ start)
        weights = start + gain * centred.T @ dual + basis.T @ (opinions.T @ dual)

        intercepts = (targets.sum(axis=0) - targets) / (n_trials - 1)
        held_out = targets - dual / np.diag(inverse)[:, None] - intercepts
        sharpness = fit_sharpness(held_out, codes, expected=_USUAL_SHARPNESS)
        borrowed, learned = (np.std(centred @ part) for part in (start, weights - start))
        share = float(borrowed / max(borrowed + learned, 1e-30))
        return cls(sharpness * weights, -sharpness * centre @ weights, share)

    def scores(self, features: np.ndarray) -> np.ndarray:
        return features @ self.weights + self.bias


def _from_other_people(
    centred: np.ndarray, prior: np.ndarray | None, n_classes: int
) -> tuple[np.ndarray, np.ndarray]:
    """The (feature, class) weights to start from, and the rows along which they may well move."""
    if prior is None:
        return np.zeros((centred.shape[1], n_classes)), np.empty((0, centred.shape[1]))
    rows = np.vstack([prior.mean(axis=0), prior]).astype(np.float64)
    # A direction in which the user's features do not vary holds only rounding error.
    least = 1e-4 * np.linalg.norm(rows, axis=1) + 1e-30
    rows /= np.maximum(np.std(centred @ rows.T, axis=0), least)[:, None]
    spreads = np.array([_MEAN_SPREAD, *[_PEOPLE_SPREAD / np.sqrt(len(prior))] * len(prior)])
    return _MEAN_WEIGHT * np.outer(rows[0], [-1, 1]), spreads[:, None] * rows
