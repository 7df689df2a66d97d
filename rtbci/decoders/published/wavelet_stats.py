"""Moments of Morlet scalograms (Olcay's thesis, 2021, section 6.2.2)."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from rtbci.decoders.base import FeatureDecoder
from rtbci.decoders.features.filter_bank import nine_bands
from rtbci.preprocessing.filters import Band
from rtbci.storable import storable

# The wavelet's centre frequency in radians per standard deviation of its envelope.
_OMEGA = 6.0
_FREQUENCIES_PER_BAND = 4
_N_MOMENTS = 4
_TINY = 1e-30


def band_scalogram(signals: np.ndarray, sfreq: float, band: Band) -> np.ndarray:
    """Morlet power of (..., sample), summed over evenly spaced frequencies in the band."""
    low, high = band
    centres = low + (high - low) * (np.arange(_FREQUENCIES_PER_BAND) + 0.5) / _FREQUENCIES_PER_BAND
    # Four deviations of the longest envelope keep the trial's ends from wrapping round.
    size = fft.next_fast_len(signals.shape[-1] + round(4 * _OMEGA / (2 * np.pi * low) * sfreq))
    gains = np.exp(-0.5 * (_OMEGA * (fft.fftfreq(size, 1 / sfreq) / centres[:, None] - 1)) ** 2)
    coefficients = fft.ifft(fft.fft(signals, size)[..., None, :] * gains)[..., : signals.shape[-1]]
    return np.sum(coefficients.real**2 + coefficients.imag**2, axis=-2)


def moments(power: np.ndarray) -> np.ndarray:
    """Log mean, log variance, skewness and kurtosis of (..., sample), as (..., 4)."""
    mean, variance = power.mean(axis=-1), power.var(axis=-1) + _TINY
    standard = (power - mean[..., None]) / np.sqrt(variance)[..., None]
    squares = standard * standard
    shape = [np.mean(squares * standard, axis=-1), np.mean(squares * squares, axis=-1)]
    return np.stack([np.log(mean + _TINY), np.log(variance), *shape], axis=-1)


@storable("wavelet-stats")
class WaveletStatsDecoder(FeatureDecoder):
    """Four moments of each channel's wavelet power over time, in nine bands from 4 to 40 Hz.

    The Fisher ratio selects among them. The thesis gives no wavelet, so it has six cycles, at four
    frequencies a band. The moments differ in scale by orders of magnitude, so the mean and the
    variance enter as logarithms.
    """

    def __init__(
        self,
        sfreq: float,
        tmin: float = 0.0,
        channels: Sequence[str] | None = None,
        *,
        classifier: str = "lda",
    ) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.channels = channels
        self.classifier = classifier

    @property
    def bands(self) -> tuple[Band, ...]:
        bank = nine_bands(self.sfreq)
        return ((bank[0][0], bank[-1][1]),)

    def _moments(self, trials: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """(trial, band × channel × moment), zero where the mask (band, channel) is False."""
        values = np.zeros((len(trials), *wanted.shape, _N_MOMENTS))
        for trial, out in zip(trials[:, 0], values, strict=True):
            for band, rows, part in zip(nine_bands(self.sfreq), wanted, out, strict=True):
                if rows.any():
                    part[rows] = moments(band_scalogram(trial[rows], self.sfreq, band))
        return values.reshape(len(trials), -1)

    def _mask(self, trials: np.ndarray) -> np.ndarray:
        return np.zeros((len(nine_bands(self.sfreq)), trials.shape[2]), dtype=bool)

    def _features(self, trials: np.ndarray) -> np.ndarray:
        return self._moments(trials, ~self._mask(trials))

    def _selected_features(self, trials: np.ndarray) -> np.ndarray:
        assert self.selector_ is not None
        wanted = self._mask(trials)
        wanted.flat[self.selector_.selected_ // _N_MOMENTS] = True
        return self.selector_.pick(self._moments(trials, wanted))
