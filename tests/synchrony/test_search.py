import os
import runpy
from dataclasses import astuple

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from rtbci import UserError, find_triplets
from rtbci.synchrony import latency_lag_map, tiles, triplet_values

SMALL = {"max_latency": 0.125, "max_lag": 0.05, "window": 0.15}


def in_samples(triplets, sfreq=160):
    return np.rint(np.c_[triplets.latency, triplets.lag, triplets.duration] * sfreq).astype(int)


def assert_same(first, second):
    for a, b in zip(astuple(first), astuple(second), strict=True):
        np.testing.assert_array_equal(a, b)


def plain_search(values, cue, n_latencies, max_lag, window, quantile):
    """The method step by step. Gives the map, and the best (t, latency, lag, duration)."""
    lags = range(-max_lag, max_lag + 1)
    mean = np.array(
        [[values(cue + t, lag, window).mean() for t in range(n_latencies)] for lag in lags]
    )
    candidates = []
    for lag, kept in zip(lags, mean >= np.quantile(mean, quantile), strict=True):
        for run in np.ma.clump_masked(np.ma.masked_array(kept, kept)):
            duration = run.stop - run.start - 1 + window
            test = stats.ttest_1samp(values(cue + run.start, lag, duration), 0)
            candidates.append((test.statistic, test.pvalue, run.start, lag, duration))
    return mean, max(candidates)


def test_search_follows_the_method_step_by_step(measure, formula, noise):
    trials = noise(4, 3, 90)
    mean, (t, p, *expected) = plain_search(formula.over(trials, (2, 0)), 20, 21, 8, 24, 0.95)

    latencies, lags, found_mean = latency_lag_map(trials, 160, -0.125, (2, 0), measure, **SMALL)
    np.testing.assert_allclose(latencies * 160, np.arange(21))
    np.testing.assert_allclose(lags * 160, np.arange(-8, 9))
    np.testing.assert_allclose(found_mean, mean, rtol=1e-4, atol=1e-5)

    found = find_triplets(trials, 160, measure=measure, pairs=[(2, 0)], quantile=0.95, **SMALL)
    assert in_samples(found).tolist() == [expected]
    assert (found.t_statistic[0], found.p_value[0]) == pytest.approx((t, p), rel=1e-3)


@given(
    n_latencies=st.integers(1, 40),
    max_lag=st.integers(0, 18),
    window=st.integers(3, 20),
    quantile=st.sampled_from([0, 0.5, 0.9, 0.99, 1]),
)
def test_any_grid_follows_the_method(noise, formula_of, n_latencies, max_lag, window, quantile):
    trials = noise(3, 2, n_latencies + window - 1 + 2 * max_lag)
    values = formula_of("cosine").over(trials, (0, 1))
    _, (_, _, *expected) = plain_search(values, max_lag, n_latencies, max_lag, window, quantile)
    found = find_triplets(
        trials, 160, -max_lag / 160, max_lag=max_lag / 160, window=window / 160, quantile=quantile
    )
    assert in_samples(found).tolist() == [expected]


@pytest.mark.parametrize(("start", "lag"), [(130, 7), (40, -12)])
def test_recovers_a_planted_triplet(measure, noise, start, lag):
    trials = noise(24, 2, 260, seed=1)
    burst = trials[:, 0, 20 + start : 20 + start + 64]
    trials[:, 1, 20 + start + lag : 20 + start + lag + 64] = burst + 0.2 * noise(24, 64, seed=2)
    [(latency, found_lag, duration)] = in_samples(find_triplets(trials, 160, measure=measure))
    # A neighbour of the map's peak can have the higher t. Narrow bands make the peak broad.
    assert abs(found_lag - lag) <= (3 if measure == "wavelet" else 1)
    assert latency + duration / 2 == pytest.approx(start + 32, abs=16)


@pytest.fixture
def baseline():
    if not os.environ.get("RTBCI_BASELINE_SEARCH"):
        pytest.skip("RTBCI_BASELINE_SEARCH is not set")
    search_pair = runpy.run_path(os.environ["RTBCI_BASELINE_SEARCH"])["search_pair"]

    def agreement(trials, every):
        found = find_triplets(trials, 160)[::every]
        expected = [search_pair(trials, i, j) for i, j in found.pairs]
        return (in_samples(found) == expected).all(axis=1).mean()

    return agreement


def test_agrees_with_the_baseline_on_noise(baseline, noise):
    assert baseline(noise(12, 12, 408), every=1) >= 0.98


def test_agrees_with_the_baseline_on_real_eeg(baseline, physionet):
    raw = mne.io.read_raw_edf(physionet(4, 4), verbose="error")
    samples = raw.get_data() * 1e6
    taps = signal.firwin(81, [8, 30], fs=160, pass_zero=False)
    filtered = signal.lfilter(taps, 1, samples - samples.mean(axis=0))[:, 40:]
    cues = raw.time_as_index(raw.annotations.onset[raw.annotations.description == "T1"])
    assert baseline(np.array([filtered[:, cue - 20 : cue + 388] for cue in cues]), every=9) >= 0.98


def test_pairs_are_in_triangle_order_and_can_be_chosen(noise):
    trials = noise(5, 5, 408)
    found = find_triplets(trials, 160)
    np.testing.assert_array_equal(found.pairs.T, np.triu_indices(5, 1))
    assert_same(find_triplets(trials, 160, pairs=[(3, 4), (0, 3)]), found[[9, 2]])
    assert len(find_triplets(trials, 160, pairs=[])) == 0


@pytest.mark.parametrize("n_slots", [2, 5])
def test_little_memory_gives_the_same_triplets(noise, monkeypatch, n_slots):
    trials = noise(4, 7, 408)
    pairs = np.random.default_rng(0).permutation(np.argwhere(~np.eye(7, dtype=bool)))
    expected = find_triplets(trials, 160, pairs=pairs)
    monkeypatch.setattr(tiles, "MEMORY_BYTES", n_slots * 4 * 16 * 424)
    assert_same(find_triplets(trials, 160, pairs=pairs), expected)


@pytest.mark.parametrize(("tmin", "n_samples"), [(0, 200), (-0.5, 170), (0.5, 500)])
def test_searches_what_fits(noise, tmin, n_samples):
    trials = noise(5, 6, n_samples)
    found = find_triplets(trials, 160, tmin)
    assert found.latency.min() >= max(0, tmin + 0.125)
    assert found.latency.max() <= 2
    assert np.isfinite(triplet_values(trials, 160, tmin, found)).all()


@pytest.mark.parametrize("sfreq", [100, 125, 250, 256])
def test_times_are_in_seconds_at_any_rate(noise, sfreq):
    trials = noise(10, 2, 3 * sfreq)
    trials[:, 1, sfreq + 5 : sfreq + 5 + sfreq // 2] += 9 * trials[:, 0, sfreq : sfreq + sfreq // 2]
    found = find_triplets(trials, sfreq)
    assert found.lag[0] in (4 / sfreq, 5 / sfreq, 6 / sfreq)
    assert found.latency[0] + found.duration[0] / 2 == pytest.approx(1.125, abs=0.15)


def test_lag_can_be_held_at_zero(noise):
    assert not find_triplets(noise(5, 4, 408), 160, max_lag=0).lag.any()


def test_flat_tied_and_bridged_channels_give_finite_triplets(measure, noise):
    trials = noise(3, 5, 90)
    trials[:, 1], trials[:, 2], trials[:, 3] = 0, 7.3, trials[:, 0]
    trials[:, 4] = np.sign(trials[:, 4])
    found = find_triplets(trials, 160, measure=measure, **SMALL)
    assert all(np.isfinite(field).all() for field in astuple(found))
    assert np.isfinite(triplet_values(trials, 160, -0.125, found, measure)).all()
    assert found.lag[2] == 0


@pytest.mark.parametrize("name", ["cosine", "linear-mi", "xcorr"])
def test_an_artefact_does_not_spoil_later_windows(noise, name):
    trials = noise(2, 2, 408)
    *_, clean = latency_lag_map(trials, 160, -0.125, (0, 1), name)
    trials[:, :, 30:34] += [1e5, -1e5, 1e5, -1e5]
    *_, spoiled = latency_lag_map(trials, 160, -0.125, (0, 1), name)
    np.testing.assert_allclose(spoiled[:, 40:], clean[:, 40:], atol=1e-4)


def test_input_is_left_alone_in_any_layout(noise):
    trials = noise(5, 3, 408).astype(np.float32)
    awkward = np.asfortranarray(trials)
    awkward.flags.writeable = False
    assert_same(find_triplets(awkward, 160), find_triplets(trials.astype(float), 160))


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((3, 408), {}, r"\(trial, channel, sample\) array"),
        ((1, 3, 408), {}, "2 or more trials, but there are 1"),
        ((4, 1, 408), {}, "two or more channels"),
        ((4, 3, 87), {}, "hold no 0.3 s window"),
        ((4, 3, 408), {"tmin": -125}, "hold no 0.3 s window"),
        ((4, 3, 408), {"tmin": None}, "tmin must be a finite number"),
        ((4, 3, 408), {"measure": "Cosine"}, "Unknown measure"),
        ((4, 3, 408), {"pairs": [(0, 3)]}, "channels 0 to 2"),
        ((4, 3, 408), {"pairs": [(-1, 2)]}, "channels 0 to 2"),
        ((4, 3, 408), {"pairs": [("C3", "C4")]}, "two channel indices"),
        ((4, 3, 408), {"quantile": 99}, "from 0 to 1"),
        ((4, 3, 408), {"max_lag": -0.1}, "max_lag must be at least 0"),
        ((4, 3, 408), {"window": 0.001}, "2 or more samples"),
    ],
)
def test_bad_input_is_explained(noise, shape, options, message):
    with pytest.raises(UserError, match=message):
        find_triplets(noise(*shape), 160, **options)


def test_a_missing_sample_is_located(noise):
    trials = noise(4, 3, 408)
    trials[2, 1, 77] = np.nan
    with pytest.raises(UserError, match="trial 2, channel 1, sample 77 is nan"):
        find_triplets(trials, 160)
