import threading

import numpy as np
import pytest

from rtbci import UserError
from rtbci.synchrony import (
    Triplets,
    features,
    lag_profiles,
    lag_values,
    samples_needed,
    triplet_values,
)

PAIRS = np.array([(0, 3), (3, 1), (0, 1)])
TIMES = np.array([(0, -20, 48), (100, 7, 65), (33, 0, 48)])


@pytest.fixture
def triplets():
    return Triplets(PAIRS, *TIMES.T / 160, np.ones(3), np.zeros(3))


def test_triplet_values_follow_the_formula(measure, formula, noise, triplets):
    trials = noise(3, 4, 408)
    expected = [
        formula.over(trials, pair)(20 + latency, lag, duration)
        for pair, (latency, lag, duration) in zip(PAIRS, TIMES, strict=True)
    ]
    values = triplet_values(trials, 160, -0.125, triplets, measure)
    assert pytest.approx(np.array(expected), **formula.tolerance) == values.T


def test_one_trial_cut_to_the_needed_samples_gives_the_same(measure, noise, triplets):
    trials = noise(3, 4, 408)
    needed = samples_needed(triplets, 160, -0.125, measure, 408)
    assert needed == {"plv": 408, "pcv": 408, "wavelet": 192 + 80}.get(measure, 192)
    np.testing.assert_allclose(
        triplet_values(trials[1:2, :, :needed], 160, -0.125, triplets, measure)[0],
        triplet_values(trials, 160, -0.125, triplets, measure)[1],
    )


def test_a_live_trial_starts_no_thread(noise, triplets, monkeypatch):
    monkeypatch.setattr(threading.Thread, "start", lambda self: pytest.fail("started a thread"))
    many = Triplets.concatenate([triplets] * 200)
    assert triplet_values(noise(1, 4, 408), 160, -0.125, many).shape == (1, 600)


def test_lag_profiles_follow_the_formula(measure, formula, noise):
    trials = noise(2, 3, 120)
    profiles = lag_profiles(trials, 160, measure, max_lag=3 / 160)
    assert profiles.shape == (2, 3, 7)
    for index, pair in enumerate([(0, 1), (0, 2), (1, 2)]):
        values = formula.over(trials, pair)
        expected = np.array([values(max(0, -lag), lag, 120 - abs(lag)) for lag in range(-3, 4)])
        assert pytest.approx(expected, **formula.tolerance) == profiles[:, index].T


def test_lag_profiles_peak_at_the_delay_of_the_second_channel(noise):
    trials = noise(4, 2, 400)
    trials[:, 1, 6:] += trials[:, 0, :-6]
    profiles = lag_profiles(trials, 160)
    assert profiles.mean(axis=0).argmax() == 20 + 6
    np.testing.assert_array_equal(lag_values(trials, 160, [(0, 1)], [6 / 160]), profiles[..., 26])


def test_splitting_the_work_changes_nothing(noise, monkeypatch):
    trials = noise(5, 4, 200)
    whole = lag_profiles(trials, 160)
    monkeypatch.setattr(features, "_TASK_NANOSECONDS", 1)
    monkeypatch.setattr(features, "_LONGEST_TASK_NANOSECONDS", 2000)
    np.testing.assert_array_equal(lag_profiles(trials, 160), whole)


def test_triplets_are_indexed_like_an_array(triplets):
    assert len(triplets[1]) == 1
    assert triplets[np.array([True, False, True])].pairs.tolist() == [[0, 3], [0, 1]]
    assert Triplets.concatenate([triplets[2:], triplets[[1]]]).lag.tolist() == [0, 7 / 160]


def test_no_triplets_or_no_trials_give_an_empty_array(noise, triplets):
    assert triplet_values(noise(2, 4, 408), 160, -0.125, triplets[[]]).shape == (2, 0)
    assert triplet_values(np.empty((0, 4, 408)), 160, -0.125, triplets).shape == (0, 3)


@pytest.mark.parametrize(
    ("shape", "tmin", "message"),
    [
        ((1, 4, 191), -0.125, "reach from -0.125 to 1.075 s"),
        ((1, 4, 408), 0, "the trials from 0 to 2.55 s"),
        ((1, 3, 408), -0.125, "channels 0 to 2"),
    ],
)
def test_triplets_outside_the_trial_are_refused(noise, triplets, shape, tmin, message):
    with pytest.raises(UserError, match=message):
        triplet_values(noise(*shape), 160, tmin, triplets)


@pytest.mark.parametrize(
    ("lags", "message"),
    [([np.nan], "finite time"), ([0, 0], "each of 1"), ([9], "or more samples")],
)
def test_bad_lags_are_refused(noise, lags, message):
    with pytest.raises(UserError, match=message):
        lag_values(noise(1, 2, 100), 160, [(0, 1)], lags)
