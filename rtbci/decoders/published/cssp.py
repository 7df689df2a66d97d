"""Common spatio-spectral patterns (Lemm, Blankertz, Curio and Müller 2005)."""

from collections.abc import Sequence

import numpy as np

from rtbci import progress
from rtbci.decoders.base import FeatureDecoder
from rtbci.decoders.checks import check_count
from rtbci.decoders.classifiers import ShrinkageLda
from rtbci.decoders.features.spatial_filters import covariances, csp_filters, log_power
from rtbci.decoders.published.csp import CspDecoder
from rtbci.errors import UserError
from rtbci.storable import storable
from rtbci.synchrony.checks import check_number

DELAYS = (0.0125, 0.025, 0.0375, 0.05, 0.075, 0.1)
_FOLDS = 3


def with_delayed_copy(trials: np.ndarray, shift: int) -> np.ndarray:
    """Stack x[n] on x[n − shift]: (trial, 2 × channel, sample − shift)."""
    return np.concatenate([trials[..., shift:], trials[..., :-shift]], axis=-2)


@storable("cssp")
class CsspDecoder(FeatureDecoder):
    """CSP of the channels and their delayed copies, so that each filter shapes the spectrum too.

    Parameters
    ----------
    per_end : int
        How many filters to take from each end of the CSP spectrum.
    shrink : bool
        Regularize each trial's covariance (OAS).
    delay : float, optional
        In seconds. The thesis gives none, so the default is the best of six from 12.5 to 100 ms, by
        three-fold cross-validation on the training trials.
    """

    default_window = CspDecoder.default_window
    select = False

    def __init__(
        self,
        sfreq: float,
        tmin: float = 0.5,
        channels: Sequence[str] | None = None,
        *,
        classifier: str = "lda",
        delay: float | None = None,
        per_end: int = 3,
        shrink: bool = True,
    ) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.channels = channels
        self.classifier = classifier
        self.delay = delay
        self.per_end = per_end
        self.shrink = shrink

    def _fit_features(self, trials: np.ndarray, codes: np.ndarray) -> np.ndarray:
        signals, n_samples = trials[:, 0], trials.shape[-1]
        delays = DELAYS if self.delay is None else [check_number("delay", self.delay, above=0)]
        shifts = sorted({max(1, round(delay * self.sfreq)) for delay in delays})
        if shifts[0] > n_samples // 2:
            raise UserError("The option delay is in seconds, and at most half of the window.")
        self.shift_ = shifts[0]
        if len(shifts) > 1 and np.bincount(codes).min() >= _FOLDS:
            hits = [self._held_out_hits(signals, codes, shift) for shift in progress.steps(shifts)]
            self.shift_ = shifts[int(np.argmax(hits))]
        matrices = covariances(with_delayed_copy(signals, self.shift_))
        self.filters_ = self._filters(matrices, codes, n_samples - self.shift_)
        return self._features(trials)

    def _filters(self, matrices: np.ndarray, codes: np.ndarray, n_samples: int) -> np.ndarray:
        per_end = check_count("per_end", self.per_end)
        return csp_filters(
            matrices, codes, per_end=per_end, n_samples=n_samples if self.shrink else None
        )

    def _held_out_hits(self, signals: np.ndarray, codes: np.ndarray, shift: int) -> int:
        """Each fold is one stretch of every class's trials."""
        embedded = with_delayed_copy(signals, shift)
        matrices = covariances(embedded)
        own = [np.array_split(np.flatnonzero(codes == code), _FOLDS) for code in np.unique(codes)]
        hits = 0
        for parts in zip(*own, strict=True):
            test = np.isin(np.arange(len(codes)), np.concatenate(parts))
            filters = self._filters(matrices[~test], codes[~test], embedded.shape[-1])
            features = log_power(filters @ embedded)
            classifier = ShrinkageLda().fit(features[~test], codes[~test])
            hits += int(np.sum(classifier.predict(features[test]) == codes[test]))
        return hits

    def _features(self, trials: np.ndarray) -> np.ndarray:
        return log_power(self.filters_ @ with_delayed_copy(trials[:, 0], self.shift_))
