"""Signed r²: how much of a feature's variance the class explains, and in which direction."""

import numpy as np


def signed_r2(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """sign(r) r² of the point-biserial correlation r = √(N₁N₂) / (N₁ + N₂) · (μ₁ − μ₂) / σ.

    Takes two classes' trials, each (trial, ...), and gives (...) from −1 to 1: positive where
    `first` is larger, and 0 where nothing varies. σ is the standard deviation of all trials
    together (Nicolae 2019, equations 3.13 and 3.14).
    """
    pooled = np.concatenate([first, second], dtype=np.float64)
    spread = pooled.std(axis=0)
    varies = spread > 1e-12 * np.abs(pooled).max(axis=0)
    difference = pooled[: len(first)].mean(axis=0) - pooled[len(first) :].mean(axis=0)
    balance = np.sqrt(len(first) * len(second)) / len(pooled)
    r = balance * difference / np.where(varies, spread, np.inf)
    return r * np.abs(r)
