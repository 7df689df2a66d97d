"""For methods that choose their features by a rule of their own."""

import numpy as np

from rtbci.decoders.base import FeatureDecoder
from rtbci.decoders.selection import FisherSelector
from rtbci.decoders.table import CLASSIFIERS


class SelectingDecoder(FeatureDecoder):
    def _selector(self) -> FisherSelector | None:
        """An unfitted selector, or None to keep every feature."""
        raise NotImplementedError

    def fit_classifier(self, features: np.ndarray, codes: np.ndarray) -> None:
        self.selector_ = self._selector()
        if self.selector_ is not None:
            features = self.selector_.fit_transform(features, codes)
        self.classifier_ = CLASSIFIERS.pick(self.classifier)().fit(features, codes)
