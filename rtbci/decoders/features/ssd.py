"""Spatio-spectral decomposition (SSD), through MNE, as a plain array."""

import numpy as np
from scipy import signal

from rtbci.decoders.features.spatial_filters import covariances, signal_subspace
from rtbci.preprocessing.filters import Band

FLANK = 2.0
_TAPER_SECONDS = 0.15


def ssd_filters(trials: np.ndarray, sfreq: float, band: Band, *, count: int) -> np.ndarray:
    """Up to `count` filters (filter, channel) that maximize wᵀΣ_band w / wᵀΣ_flanks w, best first.

    `trials` are (trial, channel, sample), and must hold `band` and the 2 Hz to either side of it
    (Nikulin, Nolte and Curio 2011).
    """
    import mne  # Slow to import, and decoding never needs it.
    from mne.decoding import SSD

    # Tapered, trials join without the steps that would ring in every band.
    length = trials.shape[-1]
    taper = signal.windows.tukey(length, min(1.0, 2 * _TAPER_SECONDS * sfreq / length))
    joined = np.hstack(list((trials - trials.mean(axis=-1, keepdims=True)) * taper))
    basis = signal_subspace(covariances(joined))
    if len(basis) == 1:
        return basis
    low, high = band
    with mne.use_log_level("error"):
        ssd = SSD(
            float(sfreq),
            {"l_freq": low, "h_freq": high, "method": "iir"},
            {"l_freq": low - FLANK, "h_freq": high + FLANK, "method": "iir"},
            # Few, short trials on a dense cap give covariances that cannot be inverted.
            reg=1e-3,
            sort_by_spectral_ratio=False,
            restr_type=None,
            rank="full",
        ).fit(basis @ joined)
    return ssd.filters_[:count] @ basis
