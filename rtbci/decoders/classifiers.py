"""Classifiers of feature vectors.

scikit-learn fits them, but each keeps only its own arrays, so that a saved model does not depend
on scikit-learn's version. A live decision calls `class_scores`, which skips the input checks.
"""

from typing import Self

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.linear_model import LogisticRegression
from sklearn.svm import SVC
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from rtbci.errors import UserError
from rtbci.storable import storable


def softmax(scores: np.ndarray) -> np.ndarray:
    weights = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


class ScoringClassifier(ClassifierMixin, BaseEstimator):
    """Derives predictions from one score a class, on the scale of a log probability."""

    classes_: np.ndarray

    def class_scores(self, X: np.ndarray) -> np.ndarray:
        """(trial, class)."""
        raise NotImplementedError

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return softmax(self.class_scores(self._checked(X)))

    def predict(self, X: np.ndarray) -> np.ndarray:
        best = self.class_scores(self._checked(X)).argmax(axis=1)
        return self.classes_[best]

    def _checked(self, X: np.ndarray) -> np.ndarray:
        check_is_fitted(self)
        return X

    def _encode(self, y: np.ndarray) -> np.ndarray:
        """Set `classes_` and return each trial's position in it."""
        self.classes_, codes = np.unique(np.asarray(y).tolist(), return_inverse=True)
        if len(self.classes_) < 2:
            raise UserError("Training needs trials of at least two classes, not one class.")
        return codes


class FeatureClassifier(ScoringClassifier):
    """A classifier of (trial, feature), which checks its input as scikit-learn's do."""

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        """Learn from `X`, shaped (n_trials, n_features), and one label for each trial."""
        features, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        self._fit(features, self._encode(labels))
        return self

    def _fit(self, features: np.ndarray, codes: np.ndarray) -> None:
        raise NotImplementedError

    def _checked(self, X: np.ndarray) -> np.ndarray:
        return validate_data(self, super()._checked(X), reset=False, dtype=np.float64)


def _spread(features: np.ndarray) -> np.ndarray:
    """Each feature's standard deviation, or 1 where it is constant to rounding."""
    spread = features.std(axis=0)
    return np.where(spread > 1e-12 * np.abs(features).max(axis=0), spread, 1.0)


def _one_against_rest(codes: np.ndarray) -> list[np.ndarray]:
    return [codes == 1] if codes.max() == 1 else [codes == c for c in range(codes.max() + 1)]


def _per_class(values: np.ndarray) -> np.ndarray:
    """Give a two-class problem's single row of log odds a row for each class."""
    return np.concatenate([-values / 2, values / 2]) if len(values) == 1 else values


class LinearClassifier(FeatureClassifier):
    """Scores are `X @ weights_.T + bias_`."""

    def _fit(self, features: np.ndarray, codes: np.ndarray) -> None:
        centre, scale = features.mean(axis=0), self._scale(features)
        weights, bias = self._solve((features - centre) / scale, codes)
        self.weights_ = _per_class(weights) / scale
        self.bias_ = _per_class(bias) - self.weights_ @ centre

    def class_scores(self, X: np.ndarray) -> np.ndarray:
        return np.asarray(X) @ self.weights_.T + self.bias_

    def _scale(self, features: np.ndarray) -> np.ndarray | float:
        return _spread(features)

    def _solve(self, features: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        raise NotImplementedError


def _discriminant(
    features: np.ndarray, codes: np.ndarray, *, shrink: bool
) -> tuple[np.ndarray, np.ndarray]:
    """w = Σ⁺μ and b = −w·μ/2 for each class, through the SVD, as features outnumber trials."""
    means = np.array([features[codes == code].mean(axis=0) for code in range(codes.max() + 1)])
    residuals = features - means[codes]
    _, singular, axes = np.linalg.svd(residuals, full_matrices=False)
    variance = singular**2 / len(features)
    if variance[0] < 1e-20:
        weights = means
    elif shrink:
        amount = max(ledoit_wolf_shrinkage(residuals, assume_centered=True), 1e-3)
        floor = amount * variance.sum() / features.shape[1]
        inverse = 1 / ((1 - amount) * variance + floor) - 1 / floor
        weights = means / floor + (means @ axes.T * inverse) @ axes
    else:
        kept = variance > 1e-12 * variance[0]
        weights = (means @ axes[kept].T / variance[kept]) @ axes[kept]
    return weights, -0.5 * np.sum(weights * means, axis=1)


@storable("fld")
class FisherDiscriminant(LinearClassifier):
    """Fisher's linear discriminant, with the pseudo-inverse of the pooled covariance."""

    def _scale(self, features: np.ndarray) -> float:
        return 1.0

    def _solve(self, features: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return _discriminant(features, codes, shrink=False)


@storable("lda")
class ShrinkageLda(LinearClassifier):
    """Linear discriminant of standardized features, shrunk after Ledoit and Wolf (2004)."""

    def _solve(self, features: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return _discriminant(features, codes, shrink=True)


@storable("logistic")
class Logistic(LinearClassifier):
    """L2-penalized logistic regression with every class weighted alike.

    Parameters
    ----------
    C : float
        The inverse of the penalty's strength.
    standardize : bool
        Scale each feature to a standard deviation of 1 first.
    """

    def __init__(self, *, C: float = 1.0, standardize: bool = True) -> None:
        self.C = C
        self.standardize = standardize

    def _scale(self, features: np.ndarray) -> np.ndarray | float:
        return _spread(features) if self.standardize else 1.0

    def _solve(self, features: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        fitted = LogisticRegression(C=self.C, class_weight="balanced", max_iter=2000)
        fitted.fit(features, codes)
        return fitted.coef_, fitted.intercept_


@storable("linear-svm")
class LinearSvm(LinearClassifier):
    """A linear support vector machine on standardized features, each class against the rest.

    Parameters
    ----------
    C : float
        The inverse of the penalty's strength.
    """

    def __init__(self, *, C: float = 1.0) -> None:
        self.C = C

    def _solve(self, features: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        machines = [
            SVC(kernel="linear", C=self.C, class_weight="balanced").fit(features, target)
            for target in _one_against_rest(codes)
        ]
        return (
            np.concatenate([machine.coef_ for machine in machines]),
            np.concatenate([machine.intercept_ for machine in machines]),
        )


@storable("rbf-svm")
class RbfSvm(FeatureClassifier):
    """A support vector machine with kernel exp(−d² / 2σ²), each class against the rest.

    σ² is the sum of d² over all pairs of the L training vectors, divided by L(L − 1)
    (Olcay, Özgören and Karaçalı 2021, equation 5). That equals their total variance.

    Parameters
    ----------
    C : float
        The inverse of the penalty's strength.
    """

    def __init__(self, *, C: float = 1.0) -> None:
        self.C = C

    def _fit(self, features: np.ndarray, codes: np.ndarray) -> None:
        self.vectors_ = features.copy()
        self.width_ = float(np.sqrt(self.vectors_.var(axis=0, ddof=1).sum())) or 1.0
        kernel = self._kernel(self.vectors_)
        targets = _one_against_rest(codes)
        weights, bias = np.zeros((len(targets), len(kernel))), np.zeros(len(targets))
        for row, target in enumerate(targets):
            machine = SVC(kernel="precomputed", C=self.C, class_weight="balanced")
            machine.fit(kernel, target)
            weights[row, machine.support_], bias[row] = machine.dual_coef_[0], machine.intercept_[0]
        self.weights_, self.bias_ = _per_class(weights), _per_class(bias)

    def class_scores(self, X: np.ndarray) -> np.ndarray:
        return self._kernel(np.asarray(X)) @ self.weights_.T + self.bias_

    def _kernel(self, features: np.ndarray) -> np.ndarray:
        return np.exp(-cdist(features, self.vectors_, "sqeuclidean") / (2 * self.width_**2))
