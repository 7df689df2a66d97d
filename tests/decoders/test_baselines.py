"""The baselines' mathematics, against other libraries and planted signals."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import linalg, signal, stats
from sklearn.covariance import oas
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from rtbci.decoders.features.autoregression import ar_coefficients, mvar_coefficients
from rtbci.decoders.features.spatial_filters import (
    covariances,
    csp_filters,
    shrunk,
    spatial_patterns,
)
from rtbci.decoders.published.csp import CspDecoder
from rtbci.decoders.published.cssp import CsspDecoder
from rtbci.decoders.published.mvar import most_correlated_channels
from rtbci.decoders.published.tangent import TangentDecoder
from rtbci.decoders.published.wavelet_stats import WaveletStatsDecoder, band_scalogram, moments

SFREQ = 160.0
MIXING = np.random.default_rng(7).normal(size=(8, 8))


def mixtures(n_classes=2, seed=0):
    """Each class doubles one of eight sources."""
    labels = np.arange(12 * n_classes) % n_classes
    sources = np.random.default_rng(seed).normal(size=(len(labels), 8, 300))
    sources[np.arange(len(labels)), labels] *= 2
    return MIXING @ sources, labels


def test_csp_takes_both_ends_of_the_generalized_eigenproblem():
    trials, labels = mixtures()
    matrices = covariances(trials)
    first, second = (matrices[labels == label].mean(axis=0) for label in (0, 1))
    filters = csp_filters(matrices, labels, per_end=2)
    ratios = [w @ first @ w / (w @ second @ w) for w in filters]
    np.testing.assert_allclose(ratios, linalg.eigvalsh(first, second)[[-1, 0, -2, 1]])


@pytest.mark.parametrize("n_classes", [2, 4])
def test_csp_finds_the_sources_under_a_common_average(n_classes):
    trials, labels = mixtures(n_classes)
    matrices = covariances(trials - trials.mean(axis=1, keepdims=True))
    filters = csp_filters(matrices, labels, per_end=1)
    patterns = spatial_patterns(filters, matrices.mean(axis=0))[:: 1 if n_classes == 2 else 2]
    for pattern, source in zip(patterns, MIXING.T[:n_classes], strict=True):
        assert abs(np.corrcoef(pattern, source)[0, 1]) > 0.95


@given(st.integers(1, 6), st.integers(2, 60), st.integers(0, 100))
def test_shrinkage_is_scikit_learns(n_channels, n_samples, seed):
    samples = np.random.default_rng(seed).normal(size=(n_channels + 1, n_samples)).cumsum(axis=0)
    expected, _ = oas(samples.T, assume_centered=True)
    np.testing.assert_allclose(shrunk(covariances(samples), n_samples), expected, atol=1e-12)


def test_tangent_is_the_usual_pyriemann_pipeline():
    (trials, labels), (unseen, _) = mixtures(), mixtures(seed=1)
    trials, unseen = (x - x.mean(axis=-1, keepdims=True) for x in (trials, unseen))
    usual = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
    np.testing.assert_allclose(
        TangentDecoder(SFREQ).fit(trials, labels).predict_proba(unseen),
        usual.fit(trials, labels).predict_proba(unseen),
        atol=2e-3,
    )


def tones(seed):
    """The classes have equal power everywhere, at 10 Hz or at 20 Hz."""
    rng, labels = np.random.default_rng(seed), np.arange(40) % 2
    cycles = (10 + 10 * labels[:, None]) * np.arange(320) / SFREQ + rng.random((40, 1))
    trials = rng.normal(size=(40, 4, 320))
    trials[:, 0] += np.sin(2 * np.pi * cycles)
    return trials, labels


def test_a_difference_of_spectrum_alone_is_hidden_from_csp_but_not_the_others():
    assert CspDecoder(SFREQ).fit(*tones(0)).score(*tones(1)) < 0.7
    assert CsspDecoder(SFREQ).fit(*tones(0)).score(*tones(1)) == 1
    assert WaveletStatsDecoder(SFREQ).fit(*tones(0)).score(*tones(1)) == 1


def test_ar_recovers_a_known_process():
    noise = np.random.default_rng(0).normal(size=(2, 20_000))
    found = ar_coefficients(signal.lfilter([1], [1, -1.2, 0.5], noise), 3)
    np.testing.assert_allclose(found, [[1.2, -0.5, 0]] * 2, atol=0.03)


def test_mvar_recovers_who_drives_whom():
    signals = np.random.default_rng(0).normal(size=(2, 20_000))
    signals[1, 2:] += 0.7 * signals[0, :-2]
    expected = np.zeros((3, 2, 2))
    expected[1, 1, 0] = 0.7
    np.testing.assert_allclose(mvar_coefficients(signals, 3), expected, atol=0.03)


def test_mvar_keeps_the_channels_that_move_together():
    trials = np.random.default_rng(0).normal(size=(6, 7, 300))
    trials[:, [1, 4]] += trials[:, [5]]
    assert most_correlated_channels(trials, 3).tolist() == [1, 4, 5]


def test_the_scalogram_is_mnes_morlet_power():
    samples, frequencies = np.random.default_rng(0).normal(size=640), np.arange(8.5, 12)
    power = mne.time_frequency.tfr_array_morlet(
        samples[None, None], SFREQ, frequencies, n_cycles=6.0, output="power", verbose="error"
    )[0, 0]
    # MNE gives its wavelets equal energy, and these have equal gain.
    expected, found = frequencies @ power, band_scalogram(samples, SFREQ, (8.0, 12.0))
    np.testing.assert_allclose(found / found.mean(), expected / expected.mean(), atol=1e-3)
    shape = [stats.skew(found), stats.kurtosis(found, fisher=False)]
    np.testing.assert_allclose(moments(found), [*np.log([found.mean(), found.var()]), *shape])
