"""lag, cluster, entropy and csp-ar, against direct transcriptions and planted signals."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from rtbci.archive import read_archive
from rtbci.decoders.features import trial_cache
from rtbci.decoders.features.descriptors import complexity, mobility
from rtbci.decoders.features.pair_sets import PAIR_SETS
from rtbci.decoders.published.cluster import ClusterDecoder, channel_clusters, six_statistics
from rtbci.decoders.published.csp_ar import CspArDecoder
from rtbci.decoders.published.entropy import EntropyDecoder, mean_posteriors, unbroken_runs
from rtbci.decoders.published.lag import LagDecoder
from rtbci.decoders.statistics.significance import SignificanceSelector, two_sample_t
from rtbci.decoders.table import METHODS
from rtbci.errors import UserError
from rtbci.storable import decode
from rtbci.synchrony.entropy import vasicek_entropy
from rtbci.synchrony.table import MEASURES

SFREQ = 100.0
NAMES = ("C3", "Cz", "C4", "FCz", "Pz")
OWN = (
    "lag",
    "cluster",
    "entropy",
    "csp-ar",
    "csp",
    "cssp",
    "ar",
    "mvar",
    "wavelet-stats",
    "tangent",
)


def lagged(seed=0, n_trials=16, n_samples=260):
    """C4 follows C3 by 50 ms in class 0, and leads it by 30 ms in class 1."""
    labels = np.arange(n_trials) % 2
    trials = np.random.default_rng(seed).normal(size=(n_trials, len(NAMES), n_samples))
    for trial, label in zip(trials, labels, strict=True):
        trial[2] = 0.3 * trial[2] + np.roll(trial[0], (5, -3)[label])
    return trials, labels


@pytest.mark.parametrize("measure", [name for name in MEASURES if name != "wavelet"])
def test_lag_finds_each_classes_lag(measure):
    decoder = LagDecoder(SFREQ, 0.0, NAMES, measure=measure, pairs="c4-C3", classifier="lda")
    rows = decoder.fit(*lagged(n_trials=8)).triplets()
    assert [(row.label, row.pair, row.lag) for row in rows] == [
        ("0", ("C3", "C4"), 0.05),
        ("1", ("C3", "C4"), -0.03),
    ]
    assert decoder.score(*lagged(1, n_trials=8)) == 1


def test_lag_selects_among_all_pairs_but_keeps_a_preset_whole():
    rows = LagDecoder(SFREQ, 0.0, NAMES).fit(*lagged()).triplets()
    assert {row.pair for row in rows if row.selected} == {("C3", "C4")}
    rows = LagDecoder(SFREQ, 0.0, NAMES, pairs="wang").fit(*lagged()).triplets()
    assert [row.selected for row in rows] == [True] * 6


def test_the_presets_have_the_published_sizes():
    sizes = [(len(pairs), len(set(np.ravel(pairs)))) for pairs in PAIR_SETS.values()]
    assert sizes == [(36, 9), (45, 10), (25, 10), (50, 15), (3, 3), (3, 5), (5, 6)]


def test_a_preset_goes_on_without_missing_channels_and_says_so():
    decoder = LagDecoder(SFREQ, 0.0, NAMES, pairs="hamedi").fit(*lagged())
    assert {row.pair for row in decoder.triplets()} == {("C3", "C4")}
    assert "C1, C2, CPz" in decoder.notes()[0]


def test_the_cache_tells_trials_and_settings_apart_and_stays_bounded(monkeypatch):
    monkeypatch.setattr(trial_cache, "_LARGEST_BYTES", 3 * 80)
    trials, computed = np.arange(50.0).reshape(5, 10), []

    def double(trial):
        computed.append(trial[0])
        return 2 * trial

    for some, settings in ((trials, "a"), (trials[3:], "a"), (trials[4:], "b"), (trials[:1], "a")):
        np.testing.assert_array_equal([*trial_cache.per_trial(double, some, settings)], 2 * some)
    assert computed == [0, 10, 20, 30, 40, 40, 0]


def test_clusters_of_all_linkages_come_once_each():
    # A chain: single linkage adds channel 2 to 0-1, and the others join it with 3.
    similarity = np.array([0.9, 0.1, 0.0, 0.8, 0.1, 0.7])
    found = {tuple(np.flatnonzero(mask)) for mask in channel_clusters(similarity, 4)}
    assert found == {(0, 1), (0, 1, 2), (2, 3), (0, 1, 2, 3)}
    assert len(channel_clusters(similarity, 4)) == 4


@given(st.integers(1, 30), st.integers(0, 100))
def test_cluster_statistics_are_numpys(n_pairs, seed):
    values = np.random.default_rng(seed).normal(size=(3, n_pairs))
    expected = [values.mean(axis=1), *np.quantile(values, [1, 0, 0.75, 0.5, 0.25], axis=1)]
    np.testing.assert_allclose(six_statistics(values), np.transpose(expected), atol=1e-12)


def test_cluster_groups_the_coupled_channels():
    decoder = ClusterDecoder(SFREQ, -0.125, NAMES).fit(*lagged())
    assert decoder.clusters_.tolist().count([True, False, True, False, False]) == 2
    assert decoder.score(*lagged(1)) == 1


def test_significance_follows_scipy():
    features, labels = np.random.default_rng(0).normal(size=(20, 50)), np.arange(20) < 8
    features[labels, :4] += 3
    test = stats.ttest_ind(features[labels], features[~labels])
    np.testing.assert_allclose(two_sample_t(features, labels), test.statistic)
    passing = np.flatnonzero(stats.false_discovery_control(test.pvalue) < 0.05)
    assert SignificanceSelector().fit(features, labels).selected_.tolist() == passing.tolist()
    fallback = SignificanceSelector(alpha=1e-30, fallback=4).fit(features, labels)
    assert fallback.selected_.tolist() == [0, 1, 2, 3]


@given(st.integers(2, 4), st.integers(0, 100))
def test_posteriors_are_those_of_leaving_each_trial_out(n_classes, seed):
    codes = np.arange(4 * n_classes + 1) % n_classes
    values = np.random.default_rng(seed).normal(size=(len(codes), 3))
    own = []
    for index, code in enumerate(codes):
        others, kinds = np.delete(values, index, axis=0), np.delete(codes, index)
        groups = [others[kinds == kind] for kind in range(n_classes)]
        density = [stats.norm.pdf(values[index], g.mean(0), g.std(0, ddof=1)) for g in groups]
        own.append(density[code] / np.sum(density, axis=0))
    expected = [np.mean(np.array(own)[codes == code], axis=0) for code in range(n_classes)]
    np.testing.assert_allclose(mean_posteriors(values, codes), expected, atol=1e-9)


def test_runs_reach_both_ends():
    assert unbroken_runs(np.array([1, 1, 0, 1, 0, 1], bool)).tolist() == [[0, 1], [3, 3], [5, 5]]


def test_entropy_finds_the_band_channel_and_time_of_a_burst():
    labels = np.arange(30) % 2
    trials = np.random.default_rng(0).normal(size=(30, 9, 3, 300))
    trials[labels == 1, 2, 1, 100:180] *= 3
    decoder = EntropyDecoder(SFREQ).fit(trials, labels)
    band, channel, start, stop = decoder.segments_[decoder.selector_.ratios_.argmax()]
    assert (band, channel) == (2, 1)
    assert 50 <= start <= 100 and 180 <= stop <= 230


def test_hjorth_parameters_of_a_sine():
    sine = np.sin(0.2 * np.arange(5000))
    assert (mobility(sine), complexity(sine)) == pytest.approx((0.2, 1), abs=0.002)


def test_csp_ar_features_are_the_entropy_of_pooled_models_errors():
    trials, labels = lagged(n_trials=6)
    trials = signal.lfilter([1], [1, -0.6], trials)
    decoder = CspArDecoder(SFREQ, per_end=1, own_order=3).fit(trials, labels)
    expected = []
    latent = decoder.filters_ @ trials
    for row in range(2):
        past = [[[*x[:, n - 1], *x[row, n - 4 : n - 1]] for n in range(4, 260)] for x in latent]
        past, present = np.array(past), latent[:, row, 4:]
        for own in (labels == 0, labels == 1):
            model = np.linalg.lstsq(np.concatenate(past[own]), present[own].ravel())[0]
            expected.append(vasicek_entropy(present - past @ model))
    np.testing.assert_allclose(decoder.features(trials), np.transpose(expected), 1e-5)


def noise(decoder):
    rng = np.random.default_rng(0)
    return rng.normal(size=(12, len(decoder.bands), len(NAMES), 120)), np.arange(12) % 3


@pytest.mark.parametrize("method", OWN)
def test_flat_and_bridged_channels_give_finite_scores(method):
    decoder = METHODS[method](SFREQ)
    trials, labels = noise(decoder)
    trials[:, :, 1], trials[:, :, 2] = 0.0, trials[:, :, 3]
    scores = decoder.fit(trials, labels).class_scores(np.concatenate([trials, 0 * trials[:1]]))
    assert np.isfinite(scores).all()


@pytest.mark.parametrize("method", OWN)
def test_skipping_unselected_features_and_late_samples_changes_nothing(method):
    decoder = METHODS[method](SFREQ)
    trials, labels = noise(decoder)
    features = decoder.fit(trials, labels).features(trials)
    kept = features if decoder.selector_ is None else decoder.selector_.transform(features)
    np.testing.assert_allclose(
        decoder.class_scores(trials[..., : decoder.samples_needed()]),
        decoder.classifier_.class_scores(kept),
        atol=1e-6,
    )


@pytest.mark.parametrize(
    ("method", "option", "value"),
    [
        ("lag", "pairs", "nobody"),
        ("lag", "pairs", "C3-C3"),
        ("lag", "pairs", "O1-O2"),
        ("lag", "max_lag", -1),
        ("entropy", "feature", "colour"),
        ("csp-ar", "own_order", 400),
        ("csp-ar", "feature", 3),
        ("csp", "per_end", 0),
        ("cssp", "delay", 25),
        ("cssp", "delay", "long"),
        ("ar", "order", 60),
        ("mvar", "n_channels", 0),
    ],
)
def test_a_bad_option_is_named(method, option, value):
    decoder = METHODS[method](SFREQ, 0.0, NAMES, **{option: value})
    with pytest.raises(UserError, match=option):
        decoder.fit(*noise(decoder))


@pytest.mark.parametrize("method", OWN)
def test_a_decoder_saved_by_the_first_release_scores_as_it_did(method):
    assert METHODS[method]  # Importing a method registers its classes.
    path = Path(__file__).parent / "fixtures/thesis-methods-1.zip"
    content, arrays = read_archive(path, "decoders")
    decoder, scores = decode(content[method], arrays)
    trials = decode(content["trials"], arrays)[:, : len(decoder.bands)]
    np.testing.assert_allclose(decoder.class_scores(trials), scores, rtol=1e-4, atol=1e-6)
