"""Multivariate autoregressive coefficients (Olcay's thesis, 2021, section 7.3)."""

from collections.abc import Sequence

import numpy as np

from rtbci.decoders.base import FeatureDecoder
from rtbci.decoders.checks import check_count
from rtbci.decoders.features.autoregression import check_order, mvar_coefficients
from rtbci.decoders.features.spatial_filters import covariances
from rtbci.storable import storable


def most_correlated_channels(trials: np.ndarray, count: int) -> np.ndarray:
    """Each trial votes for the `count` channels that correlate most with the others."""
    products = covariances(trials - trials.mean(axis=-1, keepdims=True))
    spread = np.sqrt(np.diagonal(products, axis1=1, axis2=2)) + 1e-30
    strength = np.mean(products / spread[:, :, None] / spread[:, None, :], axis=2)
    votes = np.bincount(np.argsort(-strength)[:, :count].ravel(), minlength=trials.shape[1])
    return np.sort(np.lexsort((-strength.mean(axis=0), -votes))[:count])


@storable("mvar")
class MvarDecoder(FeatureDecoder):
    """One multivariate autoregressive model a trial, over the channels that correlation selects.

    Parameters
    ----------
    order : int
        The order of the model.
    n_channels : int
        How many channels it has.

    Notes
    -----
    The thesis cites its channel selection but does not describe it. Here each trial votes for the
    channels with the highest mean correlation to the others. Least squares has a ridge of 10⁻¹⁰ of
    the regressors' power, for flat or duplicated channels.
    """

    select = False

    def __init__(
        self,
        sfreq: float,
        tmin: float = 0.0,
        channels: Sequence[str] | None = None,
        *,
        classifier: str = "lda",
        order: int = 16,
        n_channels: int = 6,
    ) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.channels = channels
        self.classifier = classifier
        self.order = order
        self.n_channels = n_channels

    def _fit_features(self, trials: np.ndarray, codes: np.ndarray) -> np.ndarray:
        count = check_count("n_channels", self.n_channels, at_most=32)
        self.rows_ = most_correlated_channels(trials[:, 0], count)
        return self._features(trials)

    def _features(self, trials: np.ndarray) -> np.ndarray:
        order = check_order("order", self.order, trials.shape[-1])
        check_count("n_channels", len(self.rows_), at_most=32)  # A model file may hold any.
        return np.array([mvar_coefficients(t[0, self.rows_], order).ravel() for t in trials])
