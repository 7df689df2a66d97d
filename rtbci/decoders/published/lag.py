"""Synchronization at one lag for each pair and class (Olcay and Karaçalı 2019)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import stdtr

from rtbci import progress
from rtbci.decoders.base import FeatureDecoder, TripletRow
from rtbci.decoders.features.pair_sets import find_pairs
from rtbci.decoders.features.trial_cache import per_trial
from rtbci.decoders.published.triplet import triplet_rows
from rtbci.decoders.selection import FisherSelector, fisher_ratios
from rtbci.storable import storable
from rtbci.synchrony import Triplets, lag_profiles, lag_values
from rtbci.synchrony.candidates import t_statistics
from rtbci.synchrony.checks import check_number


@storable("lag")
class LagDecoder(FeatureDecoder):
    """The measure over the whole trial, at the lag where each class's mean is highest.

    Parameters
    ----------
    pairs : str
        "all", from which the Fisher ratio selects, or a preset or a list such as "C3-C4,C1-Cz",
        which is used whole. Pairs with a missing or bad channel are left out. The common average
        still comes from all channels.
    max_lag : float
        In seconds, and at most a quarter of the window.
    kernel_width : float
        The width of the kernel of `correntropy`, in microvolts.

    Notes
    -----
    The presets are the sets in table 5 of Olcay's thesis, which earlier studies proposed for left
    against right hand. `krusienski` has all pairs of T7, F3, P3, C3, Cz, C4, P4, F4 and T8.
    `wei-cw` has all pairs of C5, FC3, CP3, C3, C1, C2, C4, FC4, CP4 and C6, `wei-cb1` joins the
    left five of those with the right five, and `wei-cb2` joins AFz, Fz, FCz, F1 and F2 with each of
    the ten. `wang` has all pairs of FCz, C3 and C4. `rathee` is CP1-C4, C3-FC1 and C4-Cz. `hamedi`
    is C3-C4, C1-Cz, C2-Cz, C1-C2 and C2-CPz.
    """

    def __init__(
        self,
        sfreq: float,
        tmin: float = 0.0,
        channels: Sequence[str] | None = None,
        *,
        measure: str = "cosine",
        classifier: str = "fld",
        pairs: str = "all",
        max_lag: float = 0.125,
        kernel_width: float = 1.0,
    ) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.channels = channels
        self.measure = measure
        self.classifier = classifier
        self.pairs = pairs
        self.max_lag = max_lag
        self.kernel_width = kernel_width

    def _fit_features(self, trials: np.ndarray, codes: np.ndarray) -> np.ndarray:
        self.n_channels_ = trials.shape[2]
        pairs, self.missing_ = find_pairs(self.pairs, self._names())
        with progress.part(0.0, 0.95):
            lags = self._best_lags(trials[:, 0], codes, pairs)
        pairs = np.tile(pairs, (len(self.classes_), 1))
        with progress.part(0.95, 1.0):
            features = self._values(trials, pairs, lags)
        own = np.split(features, len(self.classes_), axis=1)
        parts = [part[codes == code] for code, part in enumerate(own)]
        t = [t_statistics(np.ascontiguousarray(part.T)) for part in parts]
        p = [2 * stdtr(len(part) - 1, -np.abs(row)) for part, row in zip(parts, t, strict=True)]
        self.timings_ = Triplets(
            pairs=pairs,
            latency=self.tmin + np.maximum(0.0, -lags),
            lag=lags,
            duration=trials.shape[-1] / self.sfreq - np.abs(lags),
            t_statistic=np.concatenate(t),
            p_value=np.concatenate(p),
        )
        self.ratios_ = fisher_ratios(features, codes).max(axis=0)
        return features

    def _best_lags(self, trials: np.ndarray, codes: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        """In seconds, class by class (equation 3.1 of the thesis)."""
        longest = trials.shape[-1] / self.sfreq / 4
        max_lag = min(check_number("max_lag", self.max_lag, at_least=0), longest)
        options: dict[str, Any] = {"max_lag": max_lag, "kernel_width": self.kernel_width}

        def profile(trial: np.ndarray) -> np.ndarray:
            return lag_profiles(trial[None], self.sfreq, self.measure, pairs=pairs, **options)[0]

        settings = repr(("lag", self.sfreq, self.measure, options, pairs.tolist()))
        reach = round(max_lag * self.sfreq)
        sums = np.zeros((len(self.classes_), len(pairs), 2 * reach + 1))
        for code, values in zip(codes, per_trial(profile, trials, settings), strict=True):
            sums[code] += values
        return (sums.argmax(axis=2).ravel() - reach) / self.sfreq

    def _selector(self) -> FisherSelector | None:
        return FisherSelector() if str(self.pairs).strip().lower() == "all" else None

    def _values(self, trials: np.ndarray, pairs: np.ndarray, lags: np.ndarray) -> np.ndarray:
        return lag_values(
            trials[:, 0], self.sfreq, pairs, lags, self.measure, kernel_width=self.kernel_width
        )

    def _features(self, trials: np.ndarray) -> np.ndarray:
        return self._values(trials, self.timings_.pairs, self.timings_.lag)

    def _selected_features(self, trials: np.ndarray) -> np.ndarray:
        kept = self._kept()
        return self._values(trials, self.timings_.pairs[kept], self.timings_.lag[kept])

    def _kept(self) -> np.ndarray:
        return np.arange(len(self.timings_)) if self.selector_ is None else self.selector_.selected_

    def _names(self) -> list[str]:
        return [self._name(channel) for channel in range(self.n_channels_)]

    def triplets(self) -> list[TripletRow]:
        labels = np.repeat(self.classes_, len(self.timings_) // len(self.classes_)).tolist()
        return triplet_rows(self.timings_, labels, self._names(), self._kept(), self.ratios_)

    def notes(self) -> list[str]:
        missing = ", ".join(self.missing_)
        return [f"Pairs with {missing} were left out: no such channel is in use."] * bool(missing)
