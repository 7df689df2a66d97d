from dataclasses import replace

import numpy as np
import pytest

from calibration.analysis.collecting import collect_study
from calibration.evaluation.cohort import SubjectSummary
from calibration.evaluation.cohort.network import (
    forward,
    gradients,
    initial_layers,
    windowed_moments,
)
from calibration.evaluation.cohort.regression import conclusion, network_regression
from simulators.sessions import simulate_recording


@pytest.fixture(scope="module")
def people():
    """Virtual people whose given accuracy rises with the fall of their rhythms."""
    subjects = []
    for seed, skill in enumerate(np.linspace(0, 1, 12)):
        recording = simulate_recording(
            trials_per_class=12, channels=9, sfreq=100, skill=skill, seed=seed
        )
        moments = windowed_moments(
            collect_study([recording], {"left": ["left"], "right": ["right"]})
        )
        subjects.append(SubjectSummary(str(seed), 0.5 + 0.45 * skill, moments=moments[:, 2:7]))
    return subjects


def test_it_recovers_a_planted_relation_and_none_with_shuffled_people(people):
    fit = network_regression(people)
    planted = fit.r_squared
    shuffled = []
    for seed in range(3):
        accuracies = np.random.default_rng(seed).permutation([s.accuracy for s in people])
        mixed = [replace(s, accuracy=a) for s, a in zip(people, accuracies, strict=True)]
        null = network_regression(mixed)
        shuffled.append(null.r_squared)
        assert "do not predict" in conclusion({"network": null})
    print(f"R² {planted:.2f}, shuffled {np.round(shuffled, 2)}")
    assert planted > 0.6 and fit.p_value < 0.05
    assert max(shuffled) < 0.1


def test_nobody_helps_to_predict_themselves(people):
    small = [replace(s, moments=s.moments[:, -1:]) for s in people]
    before = network_regression(small).predicted
    after = network_regression([replace(small[0], accuracy=1.0), *small[1:]]).predicted
    assert after[0] == before[0]
    assert (after[1:] != before[1:]).any()


def test_it_needs_ten_people_with_both_hand_areas(people):
    assert network_regression([*people[:9], SubjectSummary("no maps", 0.7)]) is None


def test_the_gradients_are_those_of_the_loss():
    rng = np.random.default_rng(0)
    layers = [rng.normal(size=layer.shape) for layer in initial_layers(2, 3, rng)]
    assert [layer.shape for layer in layers] == [(2, 4, 5), (11, 5), (12, 1)]
    inputs, targets = rng.normal(size=(6, 2, 3)), rng.normal(size=6)

    def loss():
        weights = np.concatenate([layer[..., :-1, :].ravel() for layer in layers])
        error = np.abs(forward(layers, inputs)[-1] - targets).mean()
        return error + 0.01 * np.sum(np.abs(weights) + weights**2)

    for layer, slope in zip(layers, gradients(layers, inputs, targets, 0.01), strict=True):
        for index in np.ndindex(layer.shape):
            before = loss()
            layer[index] += 1e-7
            assert (loss() - before) / 1e-7 == pytest.approx(slope[index], abs=1e-4)
