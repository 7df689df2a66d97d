"""Phase locking value."""

import numpy as np

from rtbci.synchrony.measures.phases import PhaseLocking, analytic_signal


class PhaseLockingValue(PhaseLocking):
    """|mean exp(i(θx − θy))|, from 0 to 1, with the Hilbert phase of the whole trial.

    Olcay's thesis (2021), equation 2.9.
    """

    n_planes = n_search_planes = 2
    sample_cost = 0.5

    def samples_needed(self, end: int, n_samples: int) -> int:
        return n_samples

    def transform(self, samples: np.ndarray) -> np.ndarray:
        return self.phasors(analytic_signal(samples)[:, np.newaxis], samples)
