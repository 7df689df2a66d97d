"""From covariance features to class scores: ridge regression around a prior's answer."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rtbci.decoders.sharpness import fit_sharpness
from rtbci.storable import storable

# Targets are ±1, and variances are relative to the ridge penalty. The prior's standardized score
# starts with this weight, and the spread lets the user's own trials revise it.
PRIOR_WEIGHT, PRIOR_SPREAD = 0.3, 0.2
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
        """Learn from (trial, feature). `prior` weighs the features in favour of the second class.

        This is a Gaussian process with a linear kernel whose mean is the prior's score, so
        the data take over as they grow. Its leave-one-out predictions, which have a closed form
        (Rasmussen and Williams 2006, equation 5.12), set the scale of the scores.
        """
        n_trials, classes = len(codes), np.arange(codes.max() + 1)
        targets = np.where(codes[:, None] == classes, 1.0, -1.0)
        centre = np.mean([features[codes == code].mean(axis=0) for code in classes], axis=0)
        centred = features - centre
        gain = 1 / max(np.mean(np.sum(centred**2, axis=1)), 1e-30)

        direction, favours = np.zeros(features.shape[1]), np.zeros(len(classes))
        if prior is not None:
            direction, favours = prior / max(np.std(centred @ prior), 1e-30), np.array([-1, 1])
        opinion = centred @ direction
        # The constant stands for an intercept, so that unequal class counts bias nothing.
        kernel = gain * centred @ centred.T + PRIOR_SPREAD**2 * np.outer(opinion, opinion) + 100.0
        inverse = np.linalg.inv(kernel + np.eye(n_trials))
        dual = inverse @ (targets - PRIOR_WEIGHT * np.outer(opinion, favours))
        trust = PRIOR_WEIGHT * favours + PRIOR_SPREAD**2 * opinion @ dual
        weights = gain * centred.T @ dual + np.outer(direction, trust)

        intercepts = (targets.sum(axis=0) - targets) / (n_trials - 1)
        held_out = targets - dual / np.diag(inverse)[:, None] - intercepts
        sharpness = fit_sharpness(held_out, codes, expected=_USUAL_SHARPNESS)
        borrowed = abs(trust[-1]) * opinion.std()
        own = np.std(gain * centred @ (centred.T @ dual[:, -1]))
        share = float(borrowed / max(borrowed + own, 1e-30))
        return cls(sharpness * weights, -sharpness * centre @ weights, share)

    def scores(self, features: np.ndarray) -> np.ndarray:
        return features @ self.weights + self.bias
