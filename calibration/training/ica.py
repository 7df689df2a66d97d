"""Remove the eyes with independent component analysis, as one fixed matrix."""

import warnings
from collections.abc import Sequence

import mne
import numpy as np
from scipy import signal
from sklearn.exceptions import ConvergenceWarning

from rtbci.errors import UserError, warn
from rtbci.recordings.channels import describe_channels, head_position
from rtbci.recordings.regions import channels_near_eyes

FEWEST_CHANNELS = 6
FEWEST_AWAY_FROM_EYES = 3
FEWEST_SECONDS = 10.0
MOST_COMPONENTS = 20
# Blinks and glances take two or three, and loose electrodes beside the eyes look much the same.
MOST_REMOVED = 5

_HIGH_PASS, _SLOW = 1.0, 5.0
_FITTING_RATE = 64.0
_MOST_SAMPLES = 20_000
_SAMPLES_PER_WEIGHT = 10
_ITERATIONS = 100
_LEAST_CORRELATION = 0.5
_LEAST_SLOW_SHARE = 0.35
_LEAST_FOCUS = 3.0
_WITHOUT = "or train without --ica."


def eye_removal(
    trials: np.ndarray, sfreq: float, names: Sequence[str], *, eog: Sequence[str] = ()
) -> np.ndarray:
    """The (input, input) matrix I − A·W, for the eye components' patterns A and filters W.

    `trials` are (trial, input, sample) in microvolts, low-passed near 30 Hz, and may carry
    offsets. `eog` names EOG channels whose names do not say that they are. The same trials always
    give the same matrix.
    """
    eog = [c.name for c in describe_channels(names) if c.kind == "eog" or c.name in eog]
    near = np.isin(names, [*eog, *channels_near_eyes(names)])
    trials = trials[np.isfinite(trials).all(axis=(1, 2))]
    _check(near, len(trials) * trials.shape[-1] / sfreq)
    step = max(1, int(sfreq // _FITTING_RATE))
    moving = _filtered(trials, sfreq, _HIGH_PASS, "highpass")[..., ::step]
    patterns, filters = _decompose(np.hstack(list(moving)), sfreq / step)
    eyes = _eye_components(moving, sfreq / step, patterns, filters, _leads(names, near), near)
    if not eyes:
        warn(
            "ICA found no eye component, so it removes nothing. There may be too few blinks and "
            "glances in the trials, or the electrodes near the eyes may have poor contact."
        )
    return np.eye(len(names)) - patterns[:, eyes] @ filters[eyes]


def _check(near: np.ndarray, seconds: float) -> None:
    if not near.any():
        raise UserError(
            "ICA needs a working EOG channel, or an electrode near the eyes such as Fp1, Fp2, F7 "
            "or F8, to recognise them by. Add one, name the channels with --channel-names, "
            + _WITHOUT
        )
    if len(near) < FEWEST_CHANNELS or np.sum(~near) < FEWEST_AWAY_FROM_EYES:
        raise UserError(
            f"ICA needs at least {FEWEST_CHANNELS} working channels, {FEWEST_AWAY_FROM_EYES} of "
            f"them away from the eyes, and there are {len(near)} and {np.sum(~near)}. "
            f"Record more channels, {_WITHOUT}"
        )
    if seconds < FEWEST_SECONDS:
        raise UserError(
            f"ICA needs at least {FEWEST_SECONDS:g} s of trials in which every electrode works, "
            f"and has {seconds:.1f} s. Record more trials, {_WITHOUT}"
        )


def _filtered(trials: np.ndarray, sfreq: float, edge: float, kind: str) -> np.ndarray:
    sos = signal.butter(2, edge, kind, fs=sfreq, output="sos")
    return signal.sosfiltfilt(sos, trials, padtype="even", padlen=trials.shape[-1] - 1)


def _decompose(samples: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """FastICA of (input, sample): patterns (input, component) and filters (component, input)."""
    samples = samples[:, :: -(-samples.shape[1] // _MOST_SAMPLES)]
    variances = np.linalg.eigvalsh(np.cov(samples))
    rank = int(np.sum(variances > 1e-6 * variances[-1]))
    if rank < FEWEST_AWAY_FROM_EYES:
        raise UserError(
            "ICA cannot separate channels that all carry the same signal. Check the reference "
            f"and ground electrodes, {_WITHOUT}"
        )
    count = min(rank, MOST_COMPONENTS, int(np.sqrt(samples.shape[1] / _SAMPLES_PER_WEIGHT)))
    with mne.use_log_level("error"), warnings.catch_warnings():
        # Near-Gaussian brain sources never settle. The eyes are far from Gaussian and settle first.
        warnings.simplefilter("ignore", ConvergenceWarning)
        # As one channel type, all inputs share one scale, which cancels in A·W.
        raw = mne.io.RawArray(samples, mne.create_info(len(samples), sfreq, "eeg"))
        ica = mne.preprocessing.ICA(count, max_iter=_ITERATIONS, rng=0).fit(raw)
    return ica.get_components(), ica.unmixing_matrix_ @ ica.pca_components_[:count]


def _leads(names: Sequence[str], near: np.ndarray) -> np.ndarray:
    """Weighted sums that follow the eyes, as (lead, input).

    They are each channel near the eyes against the rest of the head, and against every other
    that is on the far side or has no known place, as in a bipolar EOG.
    """
    single, rows = np.eye(len(names)), np.flatnonzero(near)
    sides = {row: (head_position(names[int(row)]) or (np.nan,))[0] for row in rows}
    leads = [single[row] - single[~near].mean(axis=0) for row in rows]
    leads += [
        single[first] - single[second]
        for first in rows
        for second in rows[rows > first]
        if np.isnan(total := sides[first] + sides[second])
        or (abs(total) < 0.05 < abs(sides[first]))
    ]
    return np.array(leads)


def _eye_components(
    trials: np.ndarray,
    sfreq: float,
    patterns: np.ndarray,
    filters: np.ndarray,
    leads: np.ndarray,
    near: np.ndarray,
) -> list[int]:
    """Components that follow an eye lead, are slow, and are far larger at the eyes than elsewhere.

    A correlation alone is not enough, as electrodes near the eyes see the brain too.
    """
    slow = np.hstack(list(_filtered(trials, sfreq, _SLOW, "lowpass")))
    sources = filters @ slow
    slow_share = sources.var(axis=1) / (filters @ trials).var(axis=(0, 2))
    eye_signals = leads @ slow
    sizes = np.outer(np.linalg.norm(sources, axis=1), np.linalg.norm(eye_signals, axis=1))
    correlation = np.max(np.abs(sources @ eye_signals.T) / np.maximum(sizes, 1e-30), axis=1)
    # Against the head's median, so that the amplifier's reference does not matter.
    reach = np.abs(patterns - np.median(patterns[~near], axis=0))
    at_eyes, elsewhere = reach[near].max(axis=0), reach[~near]
    ocular = (
        (correlation >= _LEAST_CORRELATION)
        & (slow_share >= _LEAST_SLOW_SHARE)
        & (at_eyes > elsewhere.max(axis=0))
        & (at_eyes > _LEAST_FOCUS * np.sqrt(np.mean(elsewhere**2, axis=0)))
    )
    most = min(MOST_REMOVED, len(filters) // 2)
    return [int(index) for index in np.argsort(-correlation) if ocular[index]][:most]
