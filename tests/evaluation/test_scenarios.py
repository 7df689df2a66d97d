"""Splits, grids and figures."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score

from calibration.evaluation.grid import GridSettings, Variant, build_grid
from calibration.evaluation.results import Mean, Result, permutation_p, roc_auc
from calibration.evaluation.scenarios import split
from calibration.training.labels import find_cues
from rtbci.errors import UserError
from rtbci.recordings import Event, Recording


def numbered(counts):
    """Recordings with these numbers of cues. Each sample holds its place among them all."""
    recordings, first = [], 0
    for count in counts:
        events = [Event(50 + 100 * n, ("left", "right")[n % 2]) for n in range(count)]
        samples = first + np.arange(100.0 * count + 50)[None]
        recordings.append(Recording.from_array(samples, 10.0, ["C3"], events))
        first += samples.size
    return recordings


def places(recordings, classes):
    cues = find_cues(recordings, classes)
    return [recordings[c.recording].read(c.sample, c.sample + 1).item() for c in cues]


@given(st.lists(st.integers(4, 12), min_size=1, max_size=6), st.sampled_from([1, 2]))
def test_every_cue_is_used_once_and_training_ends_before_the_test(counts, scenario):
    recordings = numbered(counts)
    parts = split(recordings, None, scenario)
    training, test = (places(part, parts.classes) for part in (parts.training, parts.test))
    assert training + test == places(recordings, parts.classes)
    assert max(chunk.max() for _, chunk in parts.training[-1].chunks()) < test[0]


@pytest.mark.parametrize(
    ("counts", "sizes"),
    [([15, 19, 12], [31, 12]), ([280], [186, 94]), ([0, 4, 10, 10], [20, 10]), ([9, 9], [12, 6])],
)
def test_the_thirds_are_runs_or_else_cues(counts, sizes):
    assert [len(split(numbered(counts), None, scenario).cues) for scenario in (1, 2)] == sizes


def test_a_method_is_crossed_only_with_the_choices_it_has():
    grid = build_grid(["lag", "csp", "fusion"], ["plv"], ["fld", "lda"], {"per_end": [1]})
    assert [variant.label for variant in grid] == [
        "lag plv fld",
        "lag plv lda",
        "csp fld per_end=1",
        "csp lda per_end=1",
        "fusion",
    ]
    assert [variant.label for variant in build_grid(["triplet"])] == ["triplet cosine rbf-svm"]
    with pytest.raises(UserError, match=r"No chosen method .* 'measure'"):
        build_grid(["csp"], ["plv"])


def test_the_prior_and_the_person_reach_only_methods_that_take_them():
    settings = GridSettings(prior="none")
    assert settings.options_for(Variant("csp"), ["me"]).method_options == {}
    options = settings.options_for(Variant("fusion"), ["me"]).method_options
    assert options == {"prior": "none", "exclude_person": ["me"]}


@given(st.integers(2, 4), st.integers(0, 100))
def test_roc_auc_is_scikit_learns(n_classes, seed):
    classes = list("abcd")[:n_classes]
    truth = (classes * 5)[1:]
    scores = np.random.default_rng(seed).integers(0, 4, size=(len(truth), n_classes))
    expected = roc_auc_score([[label == name for name in classes] for label in truth], scores)
    assert roc_auc(scores.tolist(), truth, classes) == pytest.approx(expected)


def test_roc_auc_needs_two_classes():
    assert roc_auc([[1, -1], None], ["a", "a"], ["a", "b"]) is None


def test_p_counts_ties_and_the_true_labels():
    assert permutation_p(0.6, [0.5, 0.6, 0.7, 0.4]) == 3 / 5
    assert permutation_p(0.6, []) is None


def test_the_mean_is_tested_against_means_of_permutations():
    shared = {"classes": ["a", "b"], "truth": ["a", "b"], "scores": [None, None]}
    results = [
        Result("1", 1, Variant("csp"), best=["a", "b"], permuted=[1.0, 0.0, 1.0], **shared),
        Result("2", 1, Variant("csp"), best=["a", None], permuted=[0.0, 1.0, 0.5], **shared),
    ]
    record = Mean(1, Variant("csp"), results).as_record()
    assert (record["accuracy"], record["p_value"], record["auc"]) == (0.75, 0.5, 0.5)
