"""Covariances in the Riemannian tangent space (Barachant, Bonnet, Congedo and Jutten 2012)."""

import warnings
from collections.abc import Sequence

import numpy as np

from rtbci.decoders.base import FeatureDecoder
from rtbci.decoders.classifiers import Logistic, ScoringClassifier
from rtbci.decoders.features.geometry import flatten, on_eigenvalues
from rtbci.decoders.features.spatial_filters import covariances, shrunk, signal_subspace
from rtbci.storable import storable


def _floored(eigenvalues: np.ndarray) -> np.ndarray:
    return np.maximum(eigenvalues, 1e-15 * eigenvalues[..., -1:])


@storable("tangent")
class TangentDecoder(FeatureDecoder):
    """The upper triangle of log(M^−½ C M^−½), its off-diagonal entries times √2.

    C is a trial's shrunk covariance and M the training trials' Riemannian mean. This is
    pyRiemann's `Covariances("oas")` and `TangentSpace()`, in the subspace that the signal spans.
    """

    default_window = (0.5, 4.0)
    select = False

    def __init__(
        self,
        sfreq: float,
        tmin: float = 0.5,
        channels: Sequence[str] | None = None,
        *,
        classifier: str = "logistic",
    ) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.channels = channels
        self.classifier = classifier

    def _fit_features(self, trials: np.ndarray, codes: np.ndarray) -> np.ndarray:
        from pyriemann.tangentspace import TangentSpace  # Slow, and decoding never needs it.

        self.basis_ = signal_subspace(covariances(trials[:, 0]).mean(axis=0))
        with warnings.catch_warnings():
            # Any point near the mean serves as a reference.
            warnings.filterwarnings("ignore", "Convergence not reached")
            mean = TangentSpace().fit(self._covariances(trials)).reference_
        self.whitening_ = on_eigenvalues(mean, lambda values: _floored(values) ** -0.5)
        return self._features(trials)

    def _classifier(self) -> ScoringClassifier:
        # Distances between these features are Riemannian distances, which scaling would undo.
        plain = self.classifier == "logistic"
        return Logistic(standardize=False) if plain else super()._classifier()

    def _covariances(self, trials: np.ndarray) -> np.ndarray:
        if len(self.basis_) > trials.shape[2]:  # A model file may hold any number.
            raise ValueError("more components than channels")
        return shrunk(covariances(self.basis_ @ trials[:, 0]), trials.shape[-1])

    def _features(self, trials: np.ndarray) -> np.ndarray:
        whitened = self.whitening_ @ self._covariances(trials) @ self.whitening_
        return flatten(on_eigenvalues(whitened, lambda values: np.log(_floored(values))))
