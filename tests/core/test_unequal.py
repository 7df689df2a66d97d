import numpy as np
import pytest
from sklearn.metrics import balanced_accuracy_score, roc_auc_score

from rtbci.decoders.statistics.unequal import BalancedScore

NAMES = np.array(["deep", "other", "shallow"])
TRUTHS = np.random.default_rng(0).permutation(np.repeat(NAMES, [15, 90, 15]))


def score(shares, truths=TRUTHS):
    rows = [dict(zip(NAMES, row, strict=True)) for row in shares]
    return BalancedScore.if_unequal(truths.tolist(), NAMES[shares.argmax(axis=1)].tolist(), rows)


def test_it_agrees_with_scikit_learn():
    shares = np.random.default_rng(1).random((120, 3)) + 0.3 * (TRUTHS[:, None] == NAMES)
    found, pair = score(shares), TRUTHS != "shallow"
    assert found.accuracy == pytest.approx(balanced_accuracy_score(TRUTHS, NAMES[shares.argmax(1)]))
    expected = roc_auc_score(TRUTHS[pair] == "deep", (shares[:, 0] / shares[:, 1])[pair])
    assert found.aucs["deep", "other"] == pytest.approx(expected)


def test_always_naming_the_commonest_class_earns_nothing():
    found = score(np.tile([0.1, 0.8, 0.1], (120, 1)))
    assert (found.accuracy, found.auc) == (pytest.approx(1 / 3), 0.5)


@pytest.mark.parametrize("bias", [0.0, -1.0, 0.4])
def test_guessers_seldom_pass_the_threshold(bias):
    rng = np.random.default_rng(2)
    scores = [score(rng.random((120, 3)) + np.array([1, 1 + bias, 1])) for _ in range(100)]
    assert np.mean([s.accuracy >= s.threshold() for s in scores]) <= 0.07


def test_equal_classes_and_short_runs_keep_plain_accuracy():
    assert score(np.ones((120, 3)), np.tile(NAMES, 40)) is None
    assert score(np.ones((10, 3)), TRUTHS[:10]) is None
    assert BalancedScore.from_training({}) is None
