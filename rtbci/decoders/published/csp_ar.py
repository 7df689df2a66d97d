"""Residuals of representative autoregressive models (Olcay's thesis, 2021, chapter 7)."""

from collections.abc import Sequence

import numpy as np

from rtbci.decoders.base import FeatureDecoder
from rtbci.decoders.checks import check_choice, check_count
from rtbci.decoders.features.autoregression import check_order, least_squares, past_and_present
from rtbci.decoders.features.descriptors import DESCRIPTORS
from rtbci.decoders.features.order_search import CRITERIA, search_orders
from rtbci.decoders.features.spatial_filters import covariances, csp_filters
from rtbci.storable import storable


@storable("csp-ar")
class CspArDecoder(FeatureDecoder):
    """The entropy of what each class's model fails to predict in the CSP channels.

    One autoregressive model is fitted to all trials of each class, and every model predicts every
    trial. After `fit`, `models_` is (class, CSP channel, coefficient).

    Parameters
    ----------
    feature : str
        "entropy", "rms", or Hjorth's "activity", "mobility" or "complexity".
    per_end : int
        How many filters to take from each end of the CSP spectrum.
    joint_order, own_order : int
        A model predicts a channel from the last `joint_order` samples of all of them, and from
        `own_order` earlier samples of its own (equation 7.3).
    order_search : str
        "fixed", or "aic", "bic" or "mi" to choose both orders, into `orders_`.

    Notes
    -----
    The thesis names its order searches but does not describe them. They try joint orders 1 to 4 and
    own orders 0, 3, ... 27, summed over classes and channels. "mi" takes the least Kraskov
    information between successive errors. Least squares has a ridge of 10⁻¹⁰ of the regressors'
    power, for flat or duplicated channels.
    """

    select = False
    # For models that were saved without them.
    order_search = "fixed"
    orders_: tuple[int, int] | None = None

    def __init__(
        self,
        sfreq: float,
        tmin: float = 0.0,
        channels: Sequence[str] | None = None,
        *,
        classifier: str = "fld",
        feature: str = "entropy",
        per_end: int = 3,
        joint_order: int = 1,
        own_order: int = 15,
        order_search: str = "fixed",
    ) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.channels = channels
        self.classifier = classifier
        self.feature = feature
        self.per_end = per_end
        self.joint_order = joint_order
        self.own_order = own_order
        self.order_search = order_search

    def _fit_features(self, trials: np.ndarray, codes: np.ndarray) -> np.ndarray:
        check_choice("feature", self.feature, DESCRIPTORS)
        check_choice("order_search", self.order_search, ("fixed", *CRITERIA))
        joint = check_count("joint_order", self.joint_order, at_most=16)
        own = check_count("own_order", self.own_order, at_least=0, at_most=48)
        check_order("own_order", joint + own, trials.shape[-1])
        per_end = check_count("per_end", self.per_end)
        self.filters_ = csp_filters(covariances(trials[:, 0]), codes, per_end=per_end)
        latent = self.filters_ @ trials[:, 0]
        searching = self.order_search != "fixed"
        self.orders_ = search_orders(latent, codes, self.order_search) if searching else None
        self.models_ = np.array(
            [
                [self._pooled_model(latent[codes == code], row) for row in range(latent.shape[1])]
                for code in range(len(self.classes_))
            ]
        )
        return self._features(trials)

    def _equations(self, latent: np.ndarray, row: int) -> tuple[np.ndarray, np.ndarray]:
        """One channel's regressors (trial, n, coefficient) and targets (trial, n)."""
        shared, own = self.orders_ or (self.joint_order, self.own_order)
        past, present = past_and_present(latent, shared + own)
        joint = past[..., :shared].swapaxes(1, 2)
        parts = [joint.reshape(*joint.shape[:2], -1), past[:, row, :, shared:]]
        return np.concatenate(parts, axis=2), present[:, row]

    def _pooled_model(self, latent: np.ndarray, row: int) -> np.ndarray:
        regressors, targets = self._equations(latent, row)
        return least_squares(np.concatenate(regressors), targets.reshape(-1, 1))[:, 0]

    def _features(self, trials: np.ndarray) -> np.ndarray:
        latent = self.filters_ @ trials[:, 0]
        features = []
        for row in range(latent.shape[1]):
            regressors, targets = self._equations(latent, row)
            errors = targets[:, None] - (regressors @ self.models_[:, row].T).swapaxes(1, 2)
            features.append(DESCRIPTORS[self.feature](errors))
        return np.hstack(features)

    def notes(self) -> list[str]:
        if self.orders_ is None:
            return []
        joint, own = self.orders_
        return [f"The search by {self.order_search} chose joint_order {joint} and own_order {own}."]
