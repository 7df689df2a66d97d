"""Where the targets are. A point is a complex number, x + iy with y up, and the rim is at 1."""

import cmath
import math
from collections.abc import Sequence

from rtbci.decoders.movements import is_rest

# The share of the rim that the targets cover between them.
_COVERED = 0.7
# Where a class belongs, as far as there is a target on that side.
_HABITS: dict[str, complex] = {
    "left": -1,
    "right": 1,
    "down": -1j,
    "up": 1j,
    "feet": -1j,
    "tongue": 1j,
    "hands": 1j,
}


class Arena:
    """Targets spread evenly round the rim: a line for two, and centre-out for more.

    Rest has no target and holds the cursor still, unless it is one of only two classes.
    """

    def __init__(self, classes: Sequence[str]) -> None:
        names = [name for name in classes if not is_rest(name)]
        names = names if len(names) >= 2 else list(classes)
        self.directions = _assign(names)
        self.half_width = _COVERED * math.pi / len(names)

    @property
    def targets(self) -> list[str]:
        return list(self.directions)

    @property
    def is_line(self) -> bool:
        return len(self.directions) == 2

    def confine(self, point: complex) -> complex:
        return point / max(1.0, abs(point))

    def touched(self, point: complex) -> str | None:
        """The target that a point lies on, if any."""
        if abs(point) < 1 - 1e-9:
            return None
        angles = {name: abs(cmath.phase(point / way)) for name, way in self.directions.items()}
        return next((name for name, angle in angles.items() if angle <= self.half_width), None)


def _assign(names: list[str]) -> dict[str, complex]:
    habits = {
        name: way for word, way in _HABITS.items() for name in names if word in name.casefold()
    }
    first: complex = -1
    if len(names) == 3:
        first = 1j if 1j in habits.values() and -1j not in habits.values() else -1j
    turns = (first * cmath.rect(1, -math.tau * k / len(names)) for k in range(len(names)))
    # Rounded, so that a cursor on a line stays exactly on it.
    free = [complex(round(way.real, 12), round(way.imag, 12)) for way in turns]
    placed = {}
    for name, habit in habits.items():
        nearest = min(free, key=lambda way: abs(way - habit))
        if abs(nearest - habit) < 1:
            placed[name] = free.pop(free.index(nearest))
    free.sort(key=lambda way: (way.real, -way.imag))
    return {name: placed[name] if name in placed else free.pop(0) for name in names}
