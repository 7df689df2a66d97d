"""Common spatial patterns with log-variance features."""

from collections.abc import Sequence

import numpy as np

from rtbci.decoders.base import FeatureDecoder
from rtbci.decoders.checks import check_count
from rtbci.decoders.features.spatial_filters import covariances, csp_filters, log_power
from rtbci.storable import storable


@storable("csp")
class CspDecoder(FeatureDecoder):
    """The log variance behind common spatial patterns.

    It is set up as in everyday use, and its window leaves out the response to the cue. It works in
    the subspace that the signal spans, so a common average, ICA or a bridged electrode does no
    harm. For the plain CSP of Olcay's thesis, pass ``--option shrink=false --window 0 4``.

    Parameters
    ----------
    per_end : int
        How many filters to take from each end of the CSP spectrum.
    shrink : bool
        Regularize each trial's covariance (OAS).
    """

    default_window = (0.5, 4.0)
    select = False

    def __init__(
        self,
        sfreq: float,
        tmin: float = 0.5,
        channels: Sequence[str] | None = None,
        *,
        classifier: str = "lda",
        per_end: int = 3,
        shrink: bool = True,
    ) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.channels = channels
        self.classifier = classifier
        self.per_end = per_end
        self.shrink = shrink

    def _fit_features(self, trials: np.ndarray, codes: np.ndarray) -> np.ndarray:
        self.filters_ = csp_filters(
            covariances(trials[:, 0]),
            codes,
            per_end=check_count("per_end", self.per_end),
            n_samples=trials.shape[-1] if self.shrink else None,
        )
        return self._features(trials)

    def _features(self, trials: np.ndarray) -> np.ndarray:
        return log_power(self.filters_ @ trials[:, 0])
