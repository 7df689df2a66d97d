"""Band-passed noise, and each measure written straight from its formula."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal
from scipy.special import digamma

from rtbci.synchrony.table import MEASURES


@pytest.fixture(params=list(MEASURES))
def measure(request):
    return request.param


@pytest.fixture(scope="session")
def noise():
    """Independent 8-30 Hz noise of about 10 µV at 160 Hz, in any shape."""
    taps = signal.firwin(81, [8, 30], fs=160, pass_zero=False)

    def make(*shape, seed=0):
        white = np.random.default_rng(seed).normal(scale=20, size=(*shape[:-1], shape[-1] + 80))
        return signal.lfilter(taps, 1, white)[..., 80:]

    return make


def morlet_phases(x, sfreq):
    phases = []
    for frequency in range(8, 31):
        reach = int(4 * sfreq / frequency)
        periods = np.arange(-reach, reach + 1) * frequency / sfreq
        wavelet = np.exp(2j * np.pi * periods) * np.exp(-(periods**2) / 2)
        phases.append(np.angle(np.correlate(np.pad(x, reach), wavelet, "valid")))
    return np.array(phases)


def vasicek(values, m=1):
    n = len(values)
    ordered = np.pad(np.sort(values), m, mode="edge")
    plain = np.mean(np.log(n / (2 * m) * (ordered[2 * m :] - ordered[: -2 * m])))
    bias = np.log(n) - np.log(2 * m) + (1 - 2 * m / n) * digamma(2 * m) - digamma(n + 1)
    return plain - bias - 2 / n * sum(digamma(i + m - 1) for i in range(1, m + 1))


def kraskov(x, y, k=3):
    dx, dy = (np.abs(np.subtract.outer(v, v)) / v.std() for v in (x, y))
    radius = np.sort(np.maximum(dx, dy), axis=1)[:, [k]]
    nx, ny = (dx < radius).sum(axis=1) - 1, (dy < radius).sum(axis=1) - 1
    return digamma(k) - np.mean(digamma(nx + 1) + digamma(ny + 1)) + digamma(len(x))


def interdependence(x, y, k=10, dimension=6):
    def distances(values):
        vectors = sliding_window_view(values, dimension)
        squared = ((vectors[:, None] - vectors) ** 2).sum(axis=-1)
        np.fill_diagonal(squared, np.inf)
        return squared

    dx = distances(x)
    nearest_in_y = np.argsort(distances(y), axis=1, kind="stable")[:, :k]
    conditional = np.take_along_axis(dx, nearest_in_y, axis=1).mean(axis=1)
    return np.mean(np.sort(dx, axis=1)[:, :k].mean(axis=1) / conditional)


def kendall(x, y):
    signs = np.sign(np.subtract.outer(x, x) * np.subtract.outer(y, y))
    return abs(2 * np.triu(signs, 1).sum() / (len(x) * (len(x) - 1)))


def locking(x, y):
    return np.abs(np.exp(1j * (x - y)).mean(axis=-1)).mean()


class Formula:
    """`of(formula.prepare(x)[..., a:b], formula.prepare(y)[..., c:d])` is the measure."""

    def __init__(self, measure, sfreq=160.0):
        self.measure, self.sfreq = measure, sfreq
        self.of = {
            "cosine": lambda x, y: np.pi - np.arccos(x @ y / np.sqrt((x @ x) * (y @ y))),
            "wavelet": locking,
            "plv": locking,
            "pcv": lambda x, y: (
                1 - vasicek(np.angle(np.exp(1j * (x - y)))) / np.log(len(x) * sfreq)
            ),
            "linear-mi": lambda x, y: -np.log(1 - np.corrcoef(x, y)[0, 1] ** 2) / 2,
            "correntropy": lambda x, y: np.exp(-np.abs(x - y)).mean(),
            "xcorr": lambda x, y: abs(np.mean(x * y)),
            "kendall": kendall,
            "kraskov-mi": kraskov,
            "interdependence": interdependence,
        }[measure]
        self.tolerance = {"rel": 1e-5} if measure == "wavelet" else {"rel": 1e-8, "abs": 1e-12}

    def prepare(self, x):
        if self.measure == "wavelet":
            return morlet_phases(x, self.sfreq)
        return np.angle(signal.hilbert(x)) if self.measure in ("plv", "pcv") else x

    def over(self, trials, pair):
        """A function of (start, lag, length) in samples that gives every trial's value."""
        prepared = [[self.prepare(trial[channel]) for channel in pair] for trial in trials]
        return lambda start, lag, length: np.array(
            [
                self.of(x[..., start : start + length], y[..., start + lag : start + lag + length])
                for x, y in prepared
            ]
        )


@pytest.fixture
def formula(measure):
    return Formula(measure)


@pytest.fixture(scope="session")
def formula_of():
    return Formula
