"""Wavelet bicoherence."""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from rtbci.errors import UserError
from rtbci.synchrony.measures.phases import PhaseLocking

_LOWEST, _HIGHEST = 8, 30
# A wavelet's Gaussian is one period wide, and is cut off this many periods from its centre.
_PERIODS = 4


def _reach(frequency: float, sfreq: float) -> int:
    return math.floor(_PERIODS * sfreq / frequency)


@lru_cache(maxsize=8)
def _spectra(frequencies: range, sfreq: float, size: int) -> np.ndarray:
    wavelets = np.zeros((len(frequencies), size), np.complex128)
    for wavelet, frequency in zip(wavelets, frequencies, strict=True):
        steps = np.arange(-_reach(frequency, sfreq), _reach(frequency, sfreq) + 1)
        periods = steps * frequency / sfreq
        wavelet[steps] = np.exp(2j * np.pi * periods - periods**2 / 2)
    return fft.fft(wavelets)


class WaveletBicoherence(PhaseLocking):
    """The phase locking value of complex Morlet coefficients, averaged over 8, 9, ... 30 Hz.

    The wavelet is exp(2πift − (ft)²/2) for |ft| ≤ 4, and the trial is zero beyond its ends.
    Olcay's thesis (2021), equations 2.20 to 2.28.
    """

    dtype = np.float32  # There are 46 planes to keep.
    window_cost = 8.0
    sample_cost = 8.0

    def __init__(self, sfreq: float, kernel_width: float) -> None:
        super().__init__(sfreq, kernel_width)
        self._frequencies = range(_LOWEST, min(_HIGHEST + 1, math.ceil(sfreq / 2)))
        if not self._frequencies:
            raise UserError(
                f"The wavelet measure starts at {_LOWEST} Hz, so it needs a sampling rate above "
                f"{2 * _LOWEST} Hz, not {sfreq:g} Hz."
            )
        self.n_planes = 2 * len(self._frequencies)

    def samples_needed(self, end: int, n_samples: int) -> int:
        return min(end + _reach(_LOWEST, self.sfreq), n_samples)

    def transform(self, samples: np.ndarray) -> np.ndarray:
        reach = _reach(_LOWEST, self.sfreq)
        size = fft.next_fast_len(max(samples.shape[1], reach + 1) + reach, real=True)
        filtered = fft.fft(samples, size)[:, np.newaxis] * _spectra(
            self._frequencies, self.sfreq, size
        )
        return self.phasors(fft.ifft(filtered, overwrite_x=True), samples)
