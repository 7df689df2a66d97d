"""Values as colours."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from calibration.analysis.drawing.blocks import Scale


@dataclass(frozen=True)
class Palette:
    """One range of colours, shared by the pictures that should be compared."""

    low: float
    high: float
    unit: str
    name: str = "RdBu_r"

    @classmethod
    def signed(cls, values: np.ndarray, unit: str, *, at_least: float = 1e-9) -> Self:
        """Blue through white to red. `at_least` keeps mere noise from filling the range."""
        reach = max(_largest(values), at_least)
        return cls(-reach, reach, unit)

    @classmethod
    def rising(cls, values: np.ndarray, unit: str, *, at_least: float) -> Self:
        return cls(0.0, max(_largest(values), at_least), unit, "Reds")

    def pixels(self, values: np.ndarray) -> np.ndarray:
        """RGBA bytes in a new last axis."""
        share = np.clip((values - self.low) / (self.high - self.low), 0.0, 1.0)
        return np.asarray(colormaps[self.name](share, bytes=True))

    def colour(self, value: float) -> str:
        return to_hex(self.pixels(np.array([value]))[0] / 255)

    def scale(self) -> Scale:
        colours = [self.colour(value) for value in np.linspace(self.low, self.high, 11)]
        low, high = (f"{float(f'{end:.2g}'):g}".replace("-", "−") for end in (self.low, self.high))
        return Scale(low, high, self.unit, colours)


def _largest(values: np.ndarray) -> float:
    return float(np.max(np.abs(values), initial=0.0, where=np.isfinite(values)))
