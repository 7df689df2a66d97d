"""The wide-and-deep regression network of Velásquez 2023, section 2.2.3 and equation 2.19."""

import math
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin

from calibration.analysis.reference import hand_channels
from calibration.analysis.study import REFERENCE, RHYTHMS, Study

_WINDOW, _STEP = 1.0, 0.5
_MOMENTS = (np.mean, np.median, np.var, np.min, np.max)
_MOMENTUM, _SMOOTHING = 0.9, 0.999


def windowed_moments(study: Study) -> np.ndarray | None:
    """A person as the network sees them: (hand area, window, class, moment).

    The moments are those of each class's mean mu and beta power over time. It is in decibels
    above the mean of all frequencies before the cue, so the amplifier's scale does not count,
    and the resting rhythm shows beside its fall.
    """
    rows = [study.names.index(name) for name in hand_channels(study.names)]
    starts = np.arange(REFERENCE[0], study.times[-1] - _WINDOW + 0.1, _STEP)
    if len(rows) != 2 or not len(starts):
        return None
    rhythms = study.band_power((RHYTHMS["mu"][0], RHYTHMS["beta"][1]))[:, rows]
    resting = study.power[:, rows][..., study.during(REFERENCE)].mean(axis=(0, 2, 3))
    curves = 10 * np.log10(np.maximum(study.class_means(rhythms) / resting[:, None], 1e-10))
    windows = [curves[..., study.during((start, start + _WINDOW))] for start in starts]
    moments = [[moment(window, axis=-1) for moment in _MOMENTS] for window in windows]
    return np.transpose(moments, (3, 0, 2, 1))


class WideAndDeep(RegressorMixin, BaseEstimator):
    """Regression from (person, channel, feature), fitted by Adam to the mean absolute error.

    Each channel has its own tanh layer, 1.5 times as wide as its features. These feed one tanh
    layer of half their total width. The linear output reads that layer (the deep path) and the
    features themselves (the wide path). `penalty` weighs both terms of the elastic net.
    """

    def __init__(
        self, *, epochs: int = 200, rate: float = 1e-3, penalty: float = 1e-3, seed: int = 0
    ) -> None:
        self.epochs = epochs
        self.rate = rate
        self.penalty = penalty
        self.seed = seed

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.centre_, self.scale_ = X.mean(axis=0), X.std(axis=0) + 1e-9
        self.level_, self.spread_ = y.mean(), y.std() + 1e-9
        inputs = self._inputs(X)
        targets = ((y - self.level_) / self.spread_).astype(np.float32)
        self.layers_ = initial_layers(X.shape[1], X.shape[2], np.random.default_rng(self.seed))
        means, squares = ([np.zeros_like(layer) for layer in self.layers_] for _ in range(2))
        for step in range(1, self.epochs + 1):
            rate = self.rate * math.sqrt(1 - _SMOOTHING**step) / (1 - _MOMENTUM**step)
            slopes = gradients(self.layers_, inputs, targets, self.penalty)
            for layer, slope, mean, square in zip(
                self.layers_, slopes, means, squares, strict=True
            ):
                mean += (1 - _MOMENTUM) * (slope - mean)
                square += (1 - _SMOOTHING) * (slope * slope - square)
                layer -= rate * mean / (np.sqrt(square) + 1e-8)
        return self

    def predict(self, X: np.ndarray) -> np.ndarray:
        outputs = forward(self.layers_, self._inputs(X))[-1]
        return self.level_ + self.spread_ * outputs.astype(np.float64)

    def _inputs(self, X: np.ndarray) -> np.ndarray:
        return ((X - self.centre_) / self.scale_).astype(np.float32)


def initial_layers(n_channels: int, n_features: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Three layers as (..., input + 1, output), each with its bias in the last row.

    The output starts at zero, so an untrained network predicts the mean.
    """
    width = math.ceil(1.5 * n_features)
    deep = math.ceil(0.5 * width * n_channels)
    layers = []
    for shape in ((n_channels, n_features + 1, width), (n_channels * width + 1, deep)):
        layers.append(rng.uniform(-1, 1, shape) * math.sqrt(6 / sum(shape[-2:])))
        layers[-1][..., -1, :] = 0
    layers.append(np.zeros((deep + n_channels * n_features + 1, 1)))
    return [layer.astype(np.float32) for layer in layers]


def forward(layers: list[np.ndarray], inputs: np.ndarray) -> list[np.ndarray]:
    """What each of the three layers reads, and then the prediction."""
    count = len(inputs)
    first = _with_ones(inputs.swapaxes(0, 1))
    second = _with_ones(np.tanh(first @ layers[0]).swapaxes(0, 1).reshape(count, -1))
    third = _with_ones(np.hstack([np.tanh(second @ layers[1]), inputs.reshape(count, -1)]))
    return [first, second, third, (third @ layers[2])[:, 0]]


def gradients(
    layers: list[np.ndarray], inputs: np.ndarray, targets: np.ndarray, penalty: float
) -> list[np.ndarray]:
    """Of mean |error| + penalty × Σ (|w| + w²), over the weights but not the biases."""
    first, second, third, outputs = forward(layers, inputs)
    count, deep = len(inputs), layers[1].shape[1]
    at_output = np.sign(outputs - targets)[:, None] / count
    at_deep = at_output @ layers[2][:deep].T * (1 - third[:, :deep] ** 2)
    at_joined = at_deep @ layers[1][:-1].T * (1 - second[:, :-1] ** 2)
    at_channels = at_joined.reshape(count, len(first), -1).swapaxes(0, 1)
    slopes = [first.swapaxes(1, 2) @ at_channels, second.T @ at_deep, third.T @ at_output]
    for slope, layer in zip(slopes, layers, strict=True):
        weights = layer[..., :-1, :]
        slope[..., :-1, :] += penalty * (np.sign(weights) + 2 * weights)
    return slopes


def _with_ones(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values, np.ones_like(values[..., :1])], axis=-1)
