"""Single numbers that describe a stretch of signal, each along the last axis."""

from collections.abc import Callable

import numpy as np

from rtbci.synchrony.entropy import vasicek_entropy

_TINY = 1e-30


def rms(samples: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(samples**2, axis=-1))


def activity(samples: np.ndarray) -> np.ndarray:
    """Hjorth's (1970) first parameter: the variance."""
    return samples.var(axis=-1)


def mobility(samples: np.ndarray) -> np.ndarray:
    """√(var dx / var x) of the differences dx, about the mean frequency in radians a sample."""
    return np.sqrt(activity(np.diff(samples)) / (activity(samples) + _TINY))


def complexity(samples: np.ndarray) -> np.ndarray:
    """The mobility of the differences over that of the signal, which is 1 for a sine."""
    return mobility(np.diff(samples)) / (mobility(samples) + _TINY)


DESCRIPTORS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "entropy": vasicek_entropy,
    "rms": rms,
    "activity": activity,
    "mobility": mobility,
    "complexity": complexity,
}
