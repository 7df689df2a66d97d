"""Make probabilities mean what they say."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax


def fit_sharpness(scores: np.ndarray, codes: np.ndarray, *, expected: float | None = None) -> float:
    """The factor that makes softmax(factor × scores) fit held-out trials (temperature scaling).

    It stays positive, so no decision changes. A Gaussian prior keeps a few lucky trials from
    promising certainty: it is centred on `expected` where the method knows its own scale.
    """
    scores = scores - scores.mean(axis=1, keepdims=True)
    spread = float(np.sqrt(np.mean(scores**2)))
    if not spread > 0:
        return 1.0
    centre, width = (0.0, 2.0 / spread) if expected is None else (expected, 0.5 * expected)

    def cost(factor: float) -> float:
        likelihood = log_softmax(factor * scores, axis=1)[np.arange(len(codes)), codes].sum()
        return float(0.5 * ((factor - centre) / width) ** 2 - likelihood)

    bounds = (0.01 / spread, 0.01 / spread + centre + 5 * width)
    return float(minimize_scalar(cost, bounds=bounds, options={"xatol": 1e-4 / spread}).x)
