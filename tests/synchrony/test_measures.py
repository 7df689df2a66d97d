from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats
from scipy.spatial import distance
from sklearn.feature_selection import mutual_info_regression

from rtbci import UserError, synchronization
from rtbci.synchrony import lag_profiles
from rtbci.synchrony.entropy import vasicek_entropy
from rtbci.synchrony.table import MEASURES

RANGES = {
    "cosine": (0, np.pi),
    "wavelet": (0, 1),
    "plv": (0, 1),
    "linear-mi": (0, 14),
    "correntropy": (0, 1),
    "xcorr": (0, np.inf),
    "kendall": (0, 1),
    "interdependence": (0, 1),
}


@pytest.fixture
def coupled(noise):
    x, other = noise(2, 600)
    return x, 0.6 * x + 0.8 * other


@pytest.mark.parametrize("length", [16, 17, 31, 48, 257, 600])
def test_equals_its_formula(measure, formula, coupled, length):
    x, y = (values[:length] for values in coupled)
    expected = formula.of(formula.prepare(x), formula.prepare(y))
    assert synchronization(x, y, measure) == pytest.approx(expected, **formula.tolerance)


def test_agrees_with_scipy(coupled):
    x, y = coupled
    assert np.cos(np.pi - synchronization(x, y)) == pytest.approx(1 - distance.cosine(x, y))
    assert synchronization(x, -y, "kendall") == pytest.approx(stats.kendalltau(x, y).statistic)
    assert synchronization(x, y, "xcorr") == pytest.approx(np.correlate(x, y)[0] / len(x))
    rho = stats.pearsonr(x, y).statistic
    assert synchronization(x + 1e6, y, "linear-mi") == pytest.approx(-np.log(1 - rho**2) / 2)


def test_kraskov_agrees_with_scikit_learn(coupled):
    x, y = coupled
    expected = mutual_info_regression(x[:, None], 50 * y, random_state=0)[0]
    assert synchronization(x, 50 * y, "kraskov-mi") == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("name", ["linear-mi", "kraskov-mi"])
@pytest.mark.parametrize("rho", [0, 0.8])
def test_information_of_gaussians(name, rho):
    x, y = np.random.default_rng(0).multivariate_normal([0, 0], [[1, rho], [rho, 1]], 10_000).T
    assert synchronization(x, y, name) == pytest.approx(-np.log(1 - rho**2) / 2, abs=0.025)


def test_kraskov_of_tied_values_is_the_discrete_information():
    coin = np.random.default_rng(0).integers(2, size=1000)
    assert synchronization(coin, coin, "kraskov-mi") == pytest.approx(np.log(2), abs=0.01)


def test_phase_locking_of_sinusoids():
    turns = 2 * np.pi * np.arange(1600) / 160
    assert synchronization(np.sin(12 * turns), 3 * np.cos(12 * turns), "plv") == pytest.approx(1)
    assert synchronization(np.sin(12 * turns), np.sin(13 * turns), "plv") < 1e-9
    assert synchronization(np.sin(19 * turns), np.cos(19 * turns), "wavelet") > 0.9
    assert synchronization(np.sin(18 * turns), np.sin(20 * turns), "wavelet") < 0.1


def test_pcv_of_independent_phases_has_the_entropy_of_a_circle(noise):
    expected = 1 - np.log(2 * np.pi) / np.log(20_000 * 160)
    assert synchronization(*noise(2, 20_000), "pcv") == pytest.approx(expected, abs=0.002)


def test_correntropy_takes_a_kernel_width(coupled):
    x, _ = coupled
    assert synchronization(x, x + 3, "correntropy", kernel_width=6) == pytest.approx(np.exp(-0.5))


@pytest.mark.parametrize(
    ("name", "value"),
    [("cosine", np.pi), *((n, 1) for n in ["wavelet", "plv", "kendall", "interdependence"])],
)
def test_a_scaled_copy_gives_the_maximum(coupled, name, value):
    assert synchronization(coupled[0], 2 * coupled[0], name) == pytest.approx(value)


@pytest.mark.parametrize("name", ["linear-mi", "kendall", "kraskov-mi", "interdependence"])
def test_a_flat_signal_shares_nothing(coupled, name):
    flat = np.full(600, 0.1)
    assert synchronization(flat, coupled[0], name) == pytest.approx(0, abs=1e-12)
    assert synchronization(flat, flat, name) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("name", ["kendall", "interdependence"])
def test_ties_follow_the_formula(coupled, name, formula_of):
    x, y = np.round(np.array(coupled) / 4)
    assert synchronization(x, y, name) == pytest.approx(formula_of(name).of(x, y))


@pytest.mark.parametrize("name", MEASURES)
@given(
    signals=arrays(
        np.float64,
        st.tuples(st.just(2), st.integers(16, 70)),
        elements=st.sampled_from([0.0, 1.0, -1.0]) | st.floats(-1e6, 1e6),
    )
)
def test_flat_tied_and_extreme_signals_stay_in_range(name, signals):
    lowest, highest = RANGES.get(name, (-np.inf, np.inf))
    value = synchronization(*signals, name)
    assert np.isfinite(value)
    assert lowest - 1e-6 <= value <= highest + 1e-6


@pytest.mark.parametrize("law", [stats.norm(0, 3), stats.uniform(0, 2), stats.expon(0, 0.5)])
def test_vasicek_entropy_of_known_distributions(law):
    samples = law.rvs((200, 500), random_state=0)
    assert vasicek_entropy(samples).mean() == pytest.approx(law.entropy(), abs=0.015)


def test_vasicek_entropy_is_unbiased_on_short_uniform_samples():
    samples = np.random.default_rng(0).uniform(size=(20_000, 10))
    assert vasicek_entropy(samples).mean() == pytest.approx(0, abs=0.01)


def test_lists_integers_and_views_are_accepted():
    expected = synchronization(np.array([1.0, 2, 4]), np.array([3.0, 1, 2]))
    assert synchronization([1, 2, 4], np.array([2, 1, 3], np.int16)[::-1]) == expected


@pytest.mark.parametrize(
    ("x", "y", "options", "message"),
    [
        ([1, 2], [1, 2, 3], {}, "equally long"),
        ([[1, 2]], [[1, 2]], {}, r"shape is \(1, 2\)"),
        ([1, np.nan], [1, 2], {}, "sample 1 is nan"),
        ([1, 2], [-np.inf, 2], {}, "sample 0 is -inf"),
        ([1j, 2], [1, 2], {}, "real numbers"),
        ([], [], {}, "2 or more samples"),
        (range(9), range(9), {"measure": "interdependence"}, "16 or more samples"),
        ([1, 2], [1, 2], {"measure": "coherence"}, "Choose from: cosine, wavelet"),
        ([1, 2], [1, 2], {"sfreq": 0}, "sfreq must be above 0"),
        ([1, 2], [1, 2], {"kernel_width": -1}, "kernel_width must be above 0"),
        ([1, 2], [1, 2], {"measure": "wavelet", "sfreq": 10}, "above 16 Hz"),
    ],
)
def test_bad_input_is_explained(x, y, options, message):
    with pytest.raises(UserError, match=message):
        synchronization(x, y, **options)


@pytest.mark.parametrize("name", ["kraskov-mi", "interdependence"])
@pytest.mark.parametrize("decimals", [12, 0])
def test_profiles_of_many_pairs_equal_each_segment_on_its_own(name, decimals):
    trial = np.random.default_rng(0).standard_t(3, (18, 150)).cumsum(axis=1).round(decimals)
    trial[3] = 0.0
    profiles = lag_profiles(trial[None], 40.0, name)[0]
    for (i, j), profile in list(zip(combinations(range(18), 2), profiles, strict=True))[::8]:
        alone = [
            synchronization(
                trial[i, max(0, -lag) : 150 - max(0, lag)],
                trial[j, max(0, lag) : 150 - max(0, -lag)],
                name,
            )
            for lag in range(-5, 6)
        ]
        assert profile == pytest.approx(alone, abs=1e-12)


@pytest.mark.parametrize("length", [4, 17, 64, 200, 700])
def test_kraskov_finds_neighbours_across_strips_and_beside_outliers(length):
    x, noise = np.random.default_rng(length).standard_t(2, (2, length))
    y = x + 0.5 * noise
    expected = mutual_info_regression(x[:, None], y, random_state=0)[0]
    assert max(0.0, synchronization(x, y, "kraskov-mi")) == pytest.approx(expected, abs=1e-6)
