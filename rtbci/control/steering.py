"""From probabilities to movement. Nothing here knows the target of the trial under way."""

import math
from collections.abc import Mapping

import numpy as np

from rtbci.control.arena import Arena
from rtbci.control.normalizer import Normalizer
from rtbci.decoders.classifiers import softmax

# At a gain of 1, in distances from the centre to the rim.
_FULL_SPEED, _STEP = 0.5, 0.5
_SMALLEST_PROBABILITY = 1e-15


class Cursor:
    """`scores` keeps what has steered it since `reset`, for the normalizer to learn from."""

    def __init__(self, arena: Arena, *, gain: float, smoothing: float) -> None:
        self.gain, self.smoothing = gain, smoothing
        self.normalizer = Normalizer(arena.targets)
        self._arena = arena
        self._ways = np.array(list(arena.directions.values()))
        self.reset()

    def reset(self) -> None:
        self.position = self._velocity = 0j
        self.scores: list[np.ndarray] = []

    def glide(self, probabilities: Mapping[str, float] | None, seconds: float) -> None:
        """Move for `seconds`. With no probabilities the cursor stops at once."""
        if probabilities is None:
            self._velocity = 0j
            return
        # What is left over belongs to rest.
        effort = sum(probabilities[name] for name in self._arena.directions)
        wanted = effort * complex(self._shares(probabilities) @ self._ways)
        kept = math.exp(-seconds / self.smoothing) if self.smoothing else 0.0
        self._velocity = wanted + kept * (self._velocity - wanted)
        self._move(_FULL_SPEED * seconds * self._velocity)

    def step(self, probabilities: Mapping[str, float], command: str | None) -> str | None:
        """Step toward the likeliest target and name it, unless the command is none or rest."""
        if command not in self._arena.directions:
            return None
        name = self._arena.targets[int(self._shares(probabilities).argmax())]
        self._move(_STEP * self._arena.directions[name])
        return name

    def listen(self, probabilities: Mapping[str, float]) -> None:
        """Take an estimate from before the first trial."""
        self.normalizer.listen(self._scores(probabilities))

    def _scores(self, probabilities: Mapping[str, float]) -> np.ndarray:
        given = [probabilities[name] for name in self._arena.directions]
        logs = np.log(np.maximum(given, _SMALLEST_PROBABILITY))
        return logs - logs.mean()

    def _shares(self, probabilities: Mapping[str, float]) -> np.ndarray:
        self.scores.append(self._scores(probabilities))
        return softmax(self.normalizer.apply(self.scores[-1]))

    def _move(self, distance: complex) -> None:
        self.position = self._arena.confine(self.position + self.gain * distance)
