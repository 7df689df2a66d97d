"""What the stimuli of the depth-of-processing paradigm do to the virtual brain."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simulators.head import spread


class Depth(NamedTuple):
    """At full skill: two parietal peaks in microvolts, and the share by which rhythms fall."""

    p300: float
    late: float
    fall: float


DEPTHS = {
    "nontarget": Depth(0.0, 0.0, 0.0),
    "shallow": Depth(13.0, 0.0, 0.25),
    "deep": Depth(18.0, 12.0, 0.55),
}
# Every stimulus is seen, whatever its class and the skill.
_VISUAL = -6.0
# The visual response, the P300 and the late wave: electrode, spread, latency and width.
_WAVES = (("Oz", 0.3, 0.17, 0.03), ("Pz", 0.4, 0.42, 0.09), ("CPz", 0.4, 0.8, 0.2))
_FALL_MIDDLE, _FALL_REACH, _LONGEST = 1.2, 0.9, 2.5


class Cognition:
    """Graded evoked responses and desynchronization, which vary from trial to trial."""

    def __init__(self, names: Sequence[str], skill: float, rng: np.random.Generator) -> None:
        self._skill, self._rng = skill, rng
        self._maps = np.hstack([spread(names, [site], width) for site, width, _, _ in _WAVES])
        self._stimuli: list[tuple[float, np.ndarray, float]] = []

    def see(self, level: str, time: float) -> None:
        depth, effort = DEPTHS[level], self._skill * self._rng.lognormal(0.0, 0.25)
        sizes = np.array([_VISUAL, effort * depth.p300, effort * depth.late])
        onset = time + self._rng.normal(0.0, 0.02)
        self._stimuli.append((onset, sizes, min(effort * depth.fall, 0.9)))

    def effects(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The evoked signal as (channel, sample), and the gain of the rhythms."""
        self._stimuli = [item for item in self._stimuli if item[0] + _LONGEST > times[0]]
        waves, gain = np.zeros((len(_WAVES), len(times))), np.ones(len(times))
        for onset, sizes, fall in self._stimuli:
            for wave, size, (_, _, latency, width) in zip(waves, sizes, _WAVES, strict=True):
                wave += size * np.exp(-0.5 * ((times - onset - latency) / width) ** 2)
            nearness = 1 - np.abs(times - onset - _FALL_MIDDLE) / _FALL_REACH
            gain *= 1 - fall * np.clip(3 * nearness, 0, 1)
        return self._maps @ waves, gain
