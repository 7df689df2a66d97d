"""Bias and gain, corrected between trials after BCI2000's normalizer (Schalk et al. 2004)."""

from collections import deque
from collections.abc import Sequence

import numpy as np

_TRIALS_KEPT = 8
# The root mean square that the gain gives the scores. At it, a clear intention is near full speed.
_SPREAD = 1.5
_SPREAD_AT_REST, _FEWEST_AT_REST = 1.0, 60
# A model that calibration left unsure gives nearly equal scores, and must still move the cursor.
_GAINS = (0.25, 200.0)


class Normalizer:
    """Maps scores, which are log probabilities less their mean, to gain × (scores − offset).

    The offset is the mean over recent trials with every target weighted alike, so it cannot
    learn which target is common or likely to be next. Until every target has had a trial there is
    no offset, and the gain comes from the rest before the first. `apply` is never told the target.
    """

    def __init__(self, targets: Sequence[str]) -> None:
        self.offset, self.gain = np.zeros(len(targets)), 1.0
        self._resting: deque[np.ndarray] = deque(maxlen=200)
        self._recent: dict[str, deque[tuple[np.ndarray, float]]] = {
            name: deque(maxlen=_TRIALS_KEPT) for name in targets
        }

    def listen(self, scores: np.ndarray) -> None:
        """Take one estimate's scores at rest, so that even the first target can be reached."""
        self._resting.append(scores)
        if len(self._resting) >= _FEWEST_AT_REST and not all(self._recent.values()):
            spread = float(np.sqrt(np.mean(np.square(self._resting))))
            self.gain = float(np.clip(_SPREAD_AT_REST / max(spread, 1e-12), 1.0, _GAINS[1]))

    def apply(self, scores: np.ndarray) -> np.ndarray:
        return self.gain * (scores - self.offset)

    def learn(self, target: str, scores: np.ndarray, n_independent: float) -> None:
        """Take a finished trial's (sample, target) scores, worth this many independent ones."""
        if len(scores):
            self._recent[target].append((scores, n_independent))
        if not all(self._recent.values()):
            return
        groups = [np.concatenate([s for s, _ in trials]) for trials in self._recent.values()]
        counts = [sum(count for _, count in trials) for trials in self._recent.values()]
        mean = np.mean([group.mean(axis=0) for group in groups], axis=0)
        power = np.mean([np.mean((group - mean) ** 2) for group in groups])
        # An offset no larger than its own error is left alone. A short history shows too
        # little of its variance, so a part of the whole is added.
        variances = [group.var(axis=0).mean() + 0.25 * power for group in groups]
        error = np.sum(np.divide(variances, counts)) / len(groups) ** 2
        self.offset = mean * max(0.0, 1 - error / max(np.mean(mean**2), 1e-12))
        spread = np.sqrt(power + np.mean((mean - self.offset) ** 2))
        self.gain = float(np.clip(_SPREAD / max(spread, 1e-12), *_GAINS))
