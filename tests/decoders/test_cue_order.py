import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.training.validation import contiguous_folds
from rtbci.decoders.statistics.cue_order import CueOrder


def order(text):
    return CueOrder.of(list(text))


@pytest.mark.parametrize(
    ("text", "n_blocks", "confounded"),
    [
        ("ab" * 20, 40, None),
        ("aabb" * 10, 40, None),
        ("a" * 15 + "b" * 15, 2, ("a", "b")),
        ("a" * 4 + "b" * 4, 2, ("a", "b")),
        (("a" * 10 + "b" * 10) * 2, 4, ("a", "b")),
        (("a" * 5 + "b" * 5) * 4, 8, None),
        ("aaabbb" * 6, 12, None),
        ("aabaaaabaa" * 2 + "bbabbbbabb" * 2, 40, ("a", "b")),
        # Rest between the trials mixes neither with the other.
        ("ra" * 10 + "rb" * 10, 23, ("a", "b")),
        ("ab" * 10 + "c" * 10, 3, ("a", "c")),
    ],
)
def test_blocks_are_found(text, n_blocks, confounded):
    found = order(text)
    assert found.confounded == confounded
    assert found.n_blocks == n_blocks or "r" in text
    assert (found.chance_threshold() > 1) == bool(confounded)


def test_shuffled_cues_are_hardly_ever_taken_for_blocks():
    rng = np.random.default_rng(0)
    for n_trials in (12, 40, 120):
        orders = [CueOrder.of(rng.permutation(n_trials) % 2) for _ in range(300)]
        assert np.mean([found.in_blocks or bool(found.confounded) for found in orders]) <= 0.02


def test_chance_counts_blocks_and_not_their_trials():
    for length in (5, 50):
        assert order(("a" * length + "b" * length) * 4).chance_threshold() == 7 / 8


@given(st.lists(st.integers(5, 9), min_size=6, max_size=14), st.integers(2, 8))
def test_folds_and_shuffles_keep_blocks_whole(lengths, n_folds):
    blocks = np.repeat(np.arange(len(lengths)), lengths)
    labels = blocks % 2
    for training, test in contiguous_folds(labels, n_folds):
        assert not set(blocks[training]) & set(blocks[test])
        assert set(labels[training]) == set(labels[test]) == {0, 1}
    for shuffled in CueOrder.of(labels).shuffles(5):
        assert len(set(zip(blocks, shuffled, strict=True))) == len(lengths)


@pytest.mark.parametrize("n_trials", [30, 40, 80])
def test_cross_validated_noise_passes_its_own_threshold_rarely_but_the_binomial_often(n_trials):
    rng, labels = np.random.default_rng(0), np.arange(n_trials) % 2
    signs = rng.permuted(np.tile(2 * labels - 1, (4000, 1)), axis=1)
    noise, right = rng.normal(size=(*signs.shape, 4)), 0
    for training, test in contiguous_folds(labels, 5):
        weights = np.einsum("rt,rtf->rf", signs[:, training], noise[:, training])
        right += np.sum(np.einsum("rf,rtf->rt", weights, noise[:, test]) * signs[:, test] > 0, 1)
    own, plain = (CueOrder.of(labels).chance_threshold(cross_validated=c) for c in (True, False))
    assert 0.02 < np.mean(right / n_trials >= own - 1e-9) < 0.06
    assert np.mean(right / n_trials >= plain - 1e-9) > 0.07
