import numpy as np
import pytest
from scipy.spatial.distance import pdist
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import check_estimator

from rtbci.decoders.classifiers import softmax
from rtbci.decoders.selection import FisherSelector, fisher_ratios
from rtbci.decoders.statistics.sharpness import fit_sharpness
from rtbci.decoders.statistics.significance import SignificanceSelector
from rtbci.decoders.table import CLASSIFIERS


def blobs(n_classes, n_features, seed, distance=4.0):
    labels = np.array(list("abcd")[:n_classes] * 20)
    features = np.random.default_rng(seed).normal(size=(len(labels), n_features))
    for column, name in enumerate("abcd"[:n_classes]):
        features[labels == name, column::4] += distance
    return features, labels


@pytest.mark.parametrize("name", CLASSIFIERS)
@pytest.mark.parametrize(("n_classes", "n_features"), [(2, 5), (4, 8), (2, 200)])
def test_classifiers_separate_classes_and_give_probabilities(name, n_classes, n_features):
    classifier = clone(CLASSIFIERS[name]()).fit(*blobs(n_classes, n_features, 0))
    features, labels = blobs(n_classes, n_features, 1)
    probabilities = classifier.predict_proba(features)
    assert classifier.score(features, labels) >= 0.9
    assert probabilities.sum(axis=1) == pytest.approx(1)
    assert (classifier.classes_[probabilities.argmax(axis=1)] == classifier.predict(features)).all()


@pytest.mark.parametrize("name", CLASSIFIERS)
def test_constant_features_give_even_odds(name):
    features = np.ones((8, 3))
    classifier = CLASSIFIERS[name]().fit(features, [0, 1] * 4)
    assert classifier.predict_proba(features) == pytest.approx(0.5, abs=0.25)


@pytest.mark.parametrize("estimator", [*CLASSIFIERS.values(), FisherSelector, SignificanceSelector])
def test_scikit_learn_accepts_them(estimator):
    results = check_estimator(estimator(), on_skip=None)
    assert "check_estimators_nan_inf" in {result["check_name"] for result in results}


def test_fld_agrees_with_scikit_learn():
    features, labels = blobs(3, 6, 0, distance=1.0)
    theirs = LinearDiscriminantAnalysis(solver="lsqr").fit(features, labels)
    ours = CLASSIFIERS["fld"]().fit(features, labels)
    assert ours.predict_proba(features) == pytest.approx(theirs.predict_proba(features))


def test_rbf_width_follows_the_paper():
    features, labels = blobs(2, 5, 0, distance=1.0)
    squared_width = pdist(features, "sqeuclidean").sum() / (40 * 39)
    theirs = SVC(gamma=1 / (2 * squared_width)).fit(features, labels)
    scores = CLASSIFIERS["rbf-svm"]().fit(features, labels).class_scores(features)
    assert scores[:, 1] - scores[:, 0] == pytest.approx(theirs.decision_function(features))


def test_fisher_ratio_and_threshold():
    labels = np.array([0, 0, 0, 1, 1, 1])
    assert fisher_ratios(np.array([[1, 2, 3, 6, 8, 10.0]]).T, labels)[0] == pytest.approx(2.0)
    features = np.random.default_rng(0).normal(size=(60, 50))
    features[:20, 7] += 5
    features[20:40, 30] += 5
    features[40:, 41] += 5
    assert list(FisherSelector().fit(features, np.arange(60) // 20).selected_) == [7, 30, 41]


def test_the_best_few_are_kept_when_none_passes():
    assert len(FisherSelector().fit(*blobs(2, 4, 0)).selected_) == 3


def test_sharpness_undoes_overconfidence_and_never_flips_a_decision():
    rng = np.random.default_rng(0)
    scores = rng.normal(size=(4000, 2))
    codes = (rng.random(4000) < softmax(scores)[:, 1]).astype(int)
    assert fit_sharpness(50 * scores, codes) == pytest.approx(1 / 50, rel=0.1)
    assert 0 < fit_sharpness(scores, 1 - codes) < 0.05
