"""Commands without cues: evidence against rest adds up until it reaches a threshold."""

import math

import numpy as np

from rtbci.decoders.continuous import ContinuousDecoder
from rtbci.engine.options import EngineOptions

# In standard deviations of rest. Testing for less would take drift for a command.
_SEPARATION = (2.0, 5.0)
_LARGEST_SURPRISE = 2.0
_SMOOTHING_SECONDS = 0.5
# A command needs what this much of the person's usual imagery gives, within these limits.
_USUAL_SECONDS, _EVIDENCE = 2.0, (4.0, 8.0)
# Below this separation, asking for less would only add false commands.
FAINTEST = 1.0
# The resting level follows this quantile of the activation, which commands hardly move.
_QUANTILE, _QUANTILE_AT_REST = 0.25, -0.674
_DRIFT_PER_SECOND = 0.1
_LOWEST_LEVEL = -0.5


class Accumulator:
    """Page's (1954) cumulative sum test of each command against rest.

    With activation z, which is N(0, 1) at rest and N(d, 1) during the command, evidence is the
    log likelihood ratio S ← max(0, S + d (z − d/2) · hop / window). Overlapping windows share
    their samples, hence the last factor. A command needs enough of it, and has to be the
    likeliest class too.
    """

    def __init__(
        self, decoder: ContinuousDecoder, classes: tuple[str, ...], options: EngineOptions
    ) -> None:
        self._commands, self._options = decoder.commands, options
        self._codes = [classes.index(name) for name in decoder.commands]
        self._seconds, self._share = decoder.hop / decoder.sfreq, decoder.hop / decoder.length
        self._separation = np.clip(decoder.separation, *_SEPARATION)
        usual = decoder.separation**2 / 2 * _USUAL_SECONDS * decoder.sfreq / decoder.length
        needed = np.where(decoder.separation < FAINTEST, _EVIDENCE[1], np.clip(usual, *_EVIDENCE))
        self._needed = needed if options.evidence is None else np.full_like(usual, options.evidence)
        self._level = np.zeros(len(self._codes))
        self._evidence = np.zeros(len(self._codes))
        self._probabilities = np.full(len(classes), 1 / len(classes))
        self._quiet_steps = 0

    def step(self, probabilities: np.ndarray, activations: np.ndarray) -> str | None:
        """Take one estimate, and return the command that it completes, if any."""
        self._probabilities += (probabilities - self._probabilities) * min(
            1.0, self._seconds / _SMOOTHING_SECONDS
        )
        activations = self._above_rest(activations)
        if self._quiet_steps:
            self._quiet_steps -= 1
            return None
        usual, needed = self._separation, self._needed
        gained = usual * (np.minimum(activations, usual + _LARGEST_SURPRISE) - usual / 2)
        self._evidence = np.clip(self._evidence + gained * self._share, 0.0, needed)
        likely = self._probabilities[self._codes]
        best = int(likely.argmax())
        if self._evidence[best] < needed[best] or likely[best] < self._options.threshold:
            return None
        self._evidence[:] = 0.0
        self._quiet_steps = math.ceil(self._options.refractory / self._seconds)
        return self._commands[best]

    def skip(self) -> None:
        """Pass over an estimate without usable data. Evidence does not carry across it."""
        self._evidence[:] = 0.0
        self._quiet_steps = max(0, self._quiet_steps - 1)

    def _above_rest(self, activations: np.ndarray) -> np.ndarray:
        if self._options.adapt:
            below = activations - self._level < _QUANTILE_AT_REST
            self._level += _DRIFT_PER_SECOND * self._seconds * (_QUANTILE - below)
            self._level = np.maximum(self._level, _LOWEST_LEVEL)
        return activations - self._level
