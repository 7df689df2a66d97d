"""What a class's name says about the movement, so that other people's imagery can inform it."""

import re
from collections.abc import Sequence

import numpy as np

_MOVEMENTS = {
    "left": r"left ?(hand|fist|arm)?",
    "right": r"right ?(hand|fist|arm)?",
    "hands": r"(both )?(hands|fists)",
    "feet": r"(both )?feet|foot",
    "rest": r"rest|idle|relax|neutral",
}
# Where each movement lies on each contrast that a prior can hold.
CONTRASTS = {
    "sides": {"left": -1, "right": 1},
    "feet": {"left": -1, "right": -1, "hands": -1, "feet": 1},
    "effort": {"rest": -1, "left": 1, "right": 1, "hands": 1, "feet": 1},
}


def movement_of(name: object) -> str | None:
    text = re.sub(r"[\s_-]+", " ", str(name).strip().casefold())
    return next((m for m, pattern in _MOVEMENTS.items() if re.fullmatch(pattern, text)), None)


def is_rest(name: object) -> bool:
    """Whether a class of this name means doing nothing, and so is never a command."""
    return movement_of(name) == "rest"


def are_mirror_images(classes: Sequence[object]) -> bool:
    return sorted(str(movement_of(name)) for name in classes) == ["left", "right"]


def signs_on(contrast: str, classes: Sequence[object]) -> np.ndarray | None:
    """Each class's −1, 0 or 1 on a contrast, if there is a class at both of its ends."""
    signs = np.array([CONTRASTS[contrast].get(str(movement_of(name)), 0) for name in classes])
    return signs.astype(float) if signs.min() < 0 < signs.max() else None
