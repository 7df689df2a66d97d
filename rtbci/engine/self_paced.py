"""Commands without cues: evidence against rest adds up until it reaches a threshold."""

import math
from collections.abc import Sequence

import numpy as np

from rtbci.decoders.movements import is_rest
from rtbci.engine.gauges import Gauge
from rtbci.engine.options import EngineOptions

_LARGEST_SURPRISE = 2.0
_SMOOTHING_SECONDS = 0.5


class Accumulator:
    """Page's (1954) cumulative sum test of each command against rest.

    With activation z, which is N(0, 1) at rest and N(d, 1) during the command, evidence is the
    log likelihood ratio S ← max(0, S + d (z − d/2) · hop / window). Overlapping windows share
    their samples, hence the last factor. A command needs enough of it, has to be the likeliest
    command too, and is never given while rest is the likeliest class.
    """

    def __init__(self, gauge: Gauge, classes: Sequence[str], options: EngineOptions) -> None:
        self.gauge, self._classes, self._options = gauge, classes, options
        self._codes = [code for code, name in enumerate(classes) if not is_rest(name)]
        decoder = gauge.decoder
        self._seconds, self._share = decoder.hop / decoder.sfreq, decoder.hop / decoder.length
        self._evidence = np.zeros(len(self._codes))
        self._probabilities = np.full(len(classes), 1 / len(classes))
        self._quiet_steps = 0

    def step(self, probabilities: np.ndarray, reading: np.ndarray) -> str | None:
        """Take what the decoder read in one window, and return the command that it completes."""
        self._probabilities += (probabilities - self._probabilities) * min(
            1.0, self._seconds / _SMOOTHING_SECONDS
        )
        activations = self.gauge.activations(reading)
        if self._quiet_steps:
            self._quiet_steps -= 1
            return None
        usual, needed = self.gauge.usual, self.gauge.needed
        if self._options.evidence is not None:
            needed = np.full_like(needed, self._options.evidence)
        gained = usual * (np.minimum(activations, usual + _LARGEST_SURPRISE) - usual / 2)
        self._evidence = np.clip(self._evidence + gained * self._share, 0.0, needed)
        likely = self._probabilities[self._codes]
        best = int(likely.argmax())
        resting = any(p.argmax() not in self._codes for p in (probabilities, self._probabilities))
        if resting or self._evidence[best] < needed[best] or likely[best] < self._options.threshold:
            return None
        self._evidence[:] = 0.0
        self._quiet_steps = math.ceil(self._options.refractory / self._seconds)
        return self._classes[self._codes[best]]

    def skip(self) -> None:
        """Pass over an estimate without usable data. Evidence does not carry across it."""
        self._evidence[:] = 0.0
        self._quiet_steps = max(0, self._quiet_steps - 1)
