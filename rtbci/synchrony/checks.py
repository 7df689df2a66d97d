"""Checks on input. Kernels do not check bounds, so everything they index with passes here."""

import math
from typing import Any

import numpy as np

from rtbci.errors import UserError

# Sums of squares of larger values would overflow single precision.
_LARGEST_VALUE = 1e15


def check_number(
    name: str, value: Any, *, above: float = -math.inf, at_least: float = -math.inf
) -> float:
    try:
        number = math.nan if isinstance(value, str) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not abs(number) < _LARGEST_VALUE:
        raise UserError(f"{name} must be a finite number, not {value!r}.")
    if number <= above:
        raise UserError(f"{name} must be above {above:g}, not {number:g}.")
    if number < at_least:
        raise UserError(f"{name} must be at least {at_least:g}, not {number:g}.")
    return number


def check_samples(name: str, samples: Any, axes: tuple[str, ...]) -> np.ndarray:
    """The samples as an array of real, finite numbers with these axes. Arrays are not copied."""
    layout = f"({', '.join(axes)})"
    try:
        array = np.asarray(samples)
    except ValueError:
        raise UserError(f"{name} must be a {layout} array, with rows of one length.") from None
    if array.dtype.kind not in "fiub":
        raise UserError(f"{name} must be a {layout} array of real numbers, not of {array.dtype}.")
    if array.ndim != len(axes):
        raise UserError(f"{name} must be a {layout} array, but the shape is {array.shape}.")
    if array.size and not max(float(array.max()), -float(array.min())) < _LARGEST_VALUE:
        place = np.unravel_index(np.argmax(np.abs(array)), array.shape)
        where = ", ".join(f"{axis} {index}" for axis, index in zip(axes, place, strict=True))
        raise UserError(
            f"{name} must be finite and in microvolts, but {where} is {array[place]:g}. "
            "Drop or repair that part first."
        )
    return array


def check_trials(trials: Any, *, at_least: int = 0) -> np.ndarray:
    array = check_samples("trials", trials, ("trial", "channel", "sample"))
    if len(array) < at_least:
        raise UserError(f"This needs {at_least} or more trials, but there are {len(array)}.")
    if array.shape[1] < 2:
        raise UserError(
            f"Synchronization needs two or more channels, but trials have the shape {array.shape}. "
            "The axes must be (trial, channel, sample)."
        )
    return array


def check_pairs(pairs: Any, n_channels: int) -> np.ndarray:
    """The pairs as an (n, 2) array. None means all, in the order of `numpy.triu_indices`."""
    if pairs is None:
        return np.stack(np.triu_indices(n_channels, 1), axis=1, dtype=np.int64)
    try:
        array = np.asarray(pairs)
    except ValueError:
        array = np.asarray(None)
    if array.size == 0:
        return np.empty((0, 2), np.int64)
    if array.dtype.kind not in "iu" or array.ndim != 2 or array.shape[1] != 2:
        raise UserError("pairs must be rows of two channel indices, such as [(0, 1), (0, 2)].")
    if array.min() < 0 or array.max() >= n_channels:
        raise UserError(
            f"pairs name channels {array.min()} to {array.max()}, "
            f"but the trials have channels 0 to {n_channels - 1}."
        )
    return array.astype(np.int64)
