"""Stateful FIR filters whose output does not depend on chunk size.

Samples are (sample, channel) here, so that the inner loop runs over channels however short the
chunk is. A linear-phase filter removes its own delay: output k describes the same instant as
input k (scaled by the resampling ratio), and is released once the input reaches far enough past
it. A minimum-phase filter releases output k with input k, and rhythms come out a little late.
A NaN spoils the outputs within the filter's reach and no others.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy.signal import firwin, get_window

from rtbci.errors import UserError
from rtbci.jit import compiled

Band = tuple[float, float]

FILTER_DELAY = 0.25
HIGHEST_RATE = 256.0
# With an edge at 8 Hz this is over 55 dB down from 0 to 3 Hz, where the eyes are.
_WINDOW = ("kaiser", 5.5)
# In periods of the lower rate. Short is enough, as all bands lie far below its Nyquist frequency.
_RESAMPLING_REACH = 8
_CEPSTRUM = 2**14


def working_rate(sfreq: float) -> float:
    """The rate a model works at: the search's cost grows with its square."""
    return sfreq / math.ceil(sfreq / HIGHEST_RATE - 0.02)


def band_taps(band: Band, sfreq: float) -> np.ndarray:
    """Kaiser-window taps with half gain at the band's edges. A low edge of 0 is a low-pass."""
    low, high = band
    if not 0 <= low < high < sfreq / 2:
        raise UserError(
            f"A rate of {sfreq:g} Hz is too low for the {low:g}-{high:g} Hz band. "
            f"Record at more than {2 * high:g} Hz."
        )
    length = 2 * round(FILTER_DELAY * sfreq) + 1
    if low == 0:
        return firwin(length, high, window=_WINDOW, fs=sfreq)
    taps = firwin(length, band, pass_zero=False, window=_WINDOW, fs=sfreq)
    # Electrode offsets reach tens of millivolts, so 0 Hz needs a true null.
    window = get_window(_WINDOW, length, fftbins=False)
    return taps - window * taps.sum() / window.sum()


def minimum_phase_taps(band: Band, sfreq: float) -> np.ndarray:
    """The soonest filter that passes a band, by folding the cepstrum. The newest tap is last.

    It is a little wider than the band, since such a filter is slowest at its edges.
    """
    low, high = band
    linear = band_taps((max(low - 1, 0.0), max(high, min(high + 2, 0.48 * sfreq))), sfreq)
    cepstrum = np.fft.irfft(np.log(np.maximum(np.abs(np.fft.rfft(linear, _CEPSTRUM)), 1e-6)))
    cepstrum[1 : _CEPSTRUM // 2] *= 2
    cepstrum[_CEPSTRUM // 2 + 1 :] = 0
    taps = np.fft.irfft(np.exp(np.fft.rfft(cepstrum)))[: len(linear)]
    return (taps - taps.mean() if low else taps)[::-1]


@compiled(nogil=True)
def _weighted_sums(
    samples: np.ndarray, taps: np.ndarray, first: int, count: int, up: int, down: int
) -> np.ndarray:
    n_bands, length, n_channels = taps.shape[1], taps.shape[2], samples.shape[1]
    out = np.zeros((count, n_bands, n_channels))
    for index in range(count):
        start, phase = divmod(first + index * down, up)
        for band in range(n_bands):
            total = out[index, band]
            for k in range(length):
                weight, row = taps[phase, band, k], samples[start + k]
                for channel in range(n_channels):
                    total[channel] += weight * row[channel]
    return out


class FirFilter:
    """Polyphase taps (phase, band, tap) of odd length, which read `behind` and `ahead` samples."""

    def __init__(self, taps: np.ndarray, *, down: int = 1, centred: bool = True) -> None:
        self._taps = np.ascontiguousarray(taps, dtype=np.float64)
        self.up, self.down = len(taps), down
        self.ahead = taps.shape[2] // 2 if centred else 0
        self.behind = taps.shape[2] - 1 - self.ahead
        self._history: np.ndarray | None = None
        self._position = 0

    def push(self, samples: np.ndarray) -> np.ndarray:
        """Take (sample, channel) and return what is now known, as (sample, band, channel)."""
        if not len(samples):
            return np.empty((0, self._taps.shape[1], samples.shape[1]))
        if self._history is None:
            # Starting at the signal's own level avoids a step, and its ringing.
            self._history = np.repeat(samples[:1], self.behind, axis=0)
        known = np.ascontiguousarray(np.concatenate([self._history, samples]), dtype=np.float64)
        centres = len(known) - self.behind - self.ahead
        count = max(0, -((self._position - centres * self.up) // self.down))
        out = _weighted_sums(known, self._taps, self._position, count, self.up, self.down)
        self._position += count * self.down
        used = min(self._position // self.up, len(known))
        self._history = known[used:].copy()
        self._position -= used * self.up
        return out


def filter_bank(bands: Sequence[Band], sfreq: float, *, minimum_phase: bool = False) -> FirFilter:
    design = minimum_phase_taps if minimum_phase else band_taps
    return FirFilter(np.array([[design(b, sfreq) for b in bands]]), centred=not minimum_phase)


def resampler(source_rate: float, target_rate: float) -> FirFilter:
    """A windowed-sinc resampler. Equal rates pass through unchanged."""
    ratio = Fraction(source_rate / target_rate).limit_denominator(512)
    if ratio == 1:
        return FirFilter(np.ones((1, 1, 1)))
    down, up = ratio.numerator, ratio.denominator
    stretch = max(1.0, float(ratio))
    reach = math.ceil(_RESAMPLING_REACH * stretch)
    offsets = np.arange(-reach, reach + 1) - np.arange(up)[:, None] / up
    window = np.i0(7.0 * np.sqrt(1 - (offsets / (reach + 1)) ** 2))
    taps = np.sinc(offsets / stretch) * window
    # Equal gain in every phase, or an electrode's offset would turn into a tone.
    return FirFilter((taps / taps.sum(axis=1, keepdims=True))[:, None], down=down)
