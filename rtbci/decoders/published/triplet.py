"""The timing-triplet method of Olcay, Özgören and Karaçalı (2021), as published."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from rtbci import progress
from rtbci.decoders.base import DecoderRun, FeatureDecoder, TripletRow
from rtbci.errors import UserError
from rtbci.recordings.epoched import are_epochs, from_epochs
from rtbci.storable import storable
from rtbci.synchrony import Triplets, find_triplets, samples_needed, triplet_values
from rtbci.synchrony.features import LiveValues

storable("triplets")(Triplets)


@storable("triplet-features")
class TripletFeatures(TransformerMixin, BaseEstimator):
    """The synchronization of every channel pair at every class's timing triplet.

    A scikit-learn transformer. It takes trials that are band-passed already, from 0.125 s before
    the cue to 2.425 s after it: an array shaped (n_trials, n_channels, n_samples) in microvolts,
    or `mne.Epochs`, which bring their own times and units and whose channels are matched by name.
    It gives (n_trials, n_classes * n_pairs), class by class.

    Parameters
    ----------
    sfreq : float
        The sampling rate in Hz.
    tmin : float
        The time of an array's first sample from the cue, in seconds.
    measure : str
        A name in `rtbci.MEASURES`.
    max_lag : float
        The largest lag to search, in seconds.
    kernel_width : float
        The width of the kernel of `correntropy`, in microvolts.

    Attributes
    ----------
    triplets_ : Triplets
        One for each feature.
    channels_ : list of str or None
        The channels that its pairs index, if it was fitted on epochs.
    """

    channels_: list[str] | None = None

    def __init__(
        self,
        sfreq: float,
        tmin: float = -0.125,
        measure: str = "cosine",
        *,
        max_lag: float = 0.125,
        kernel_width: float = 1.0,
    ) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.measure = measure
        self.max_lag = max_lag
        self.kernel_width = kernel_width

    def fit(self, X: Any, y: Any = None) -> Self:
        trials, tmin, self.channels_ = self._as_array(X, None)
        if y is None or len(y) != len(trials):
            raise UserError("TripletFeatures needs one class label for each trial.")
        self.classes_, codes = np.unique(np.asarray(y).tolist(), return_inverse=True)
        self.n_channels_ = trials.shape[1]
        found = [
            find_triplets(
                trials[codes == code],
                self.sfreq,
                tmin,
                self.measure,
                max_lag=self.max_lag,
                kernel_width=self.kernel_width,
            )
            for code in progress.steps(range(len(self.classes_)))
        ]
        self.triplets_ = Triplets.concatenate(found)
        return self

    def transform(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        trials, tmin, _ = self._as_array(X, self.channels_)
        if trials.shape[1] != self.n_channels_:
            raise UserError(f"Fitted on {self.n_channels_} channels, not {trials.shape[1]}.")
        return self.values(trials, self.triplets_, tmin)

    def values(self, trials: np.ndarray, triplets: Triplets, tmin: float) -> np.ndarray:
        return triplet_values(
            trials, self.sfreq, tmin, triplets, self.measure, kernel_width=self.kernel_width
        )

    def _as_array(
        self, X: Any, names: list[str] | None
    ) -> tuple[np.ndarray, float, list[str] | None]:
        if not are_epochs(X):
            trials = np.asarray(X, dtype=np.float64)
            if trials.ndim != 3:
                raise UserError(f"Expected (trial, channel, sample), not shape {trials.shape}.")
            return trials, self.tmin, None
        epochs = from_epochs(X)
        if not np.isclose(epochs.sfreq, self.sfreq):
            raise UserError(f"The epochs are at {epochs.sfreq} Hz, not {self.sfreq}.")
        epochs = epochs.pick(names or epochs.good_data)
        return epochs.samples * 1e6, epochs.tmin, epochs.names


def triplet_rows(
    triplets: Triplets,
    labels: Sequence[Any],
    names: Sequence[str],
    selected: np.ndarray,
    scores: np.ndarray,
) -> list[TripletRow]:
    """Describe triplets. `labels` and `scores` have an entry for each; `selected` indexes them."""
    chosen, corrected = set(selected.tolist()), getattr(triplets, "p_corrected", None)
    return [
        TripletRow(
            label=str(labels[index]),
            pair=(names[first], names[second]),
            latency=float(triplets.latency[index]),
            lag=float(triplets.lag[index]),
            duration=float(triplets.duration[index]),
            selected=index in chosen,
            score=float(scores[index]),
            p_value=float(triplets.p_value[index]),
            p_corrected=None if corrected is None else float(corrected[index]),
        )
        for index, (first, second) in enumerate(triplets.pairs)
    ]


@storable("triplet")
class TripletDecoder(FeatureDecoder):
    """Synchronization of channel pairs at each class's own latency, lag and duration.

    The features whose Fisher ratio exceeds the mean by two standard deviations are kept.

    Parameters
    ----------
    zero_lag : bool
        Hold the lag at zero, as in section 4.4.4 of Olcay's thesis.
    kernel_width : float
        The width of the kernel of `correntropy`, in microvolts.
    """

    # Room for a 300 ms window at a latency of 2 s, with 125 ms of lag to either side. The
    # extra 10 ms absorb rounding at any rate.
    default_window = (-0.125, 2.435)

    def __init__(
        self,
        sfreq: float,
        tmin: float = -0.125,
        channels: Sequence[str] | None = None,
        *,
        measure: str = "cosine",
        classifier: str = "rbf-svm",
        zero_lag: bool = False,
        kernel_width: float = 1.0,
    ) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.channels = channels
        self.measure = measure
        self.classifier = classifier
        self.zero_lag = zero_lag
        self.kernel_width = kernel_width

    def _fit_features(self, trials: np.ndarray, codes: np.ndarray) -> np.ndarray:
        self.features_ = TripletFeatures(
            self.sfreq,
            self.tmin,
            self.measure,
            max_lag=0.0 if self.zero_lag else 0.125,
            kernel_width=self.kernel_width,
        )
        return self.features_.fit_transform(trials[:, 0], codes)

    def _features(self, trials: np.ndarray) -> np.ndarray:
        return self.features_.transform(trials[:, 0])

    def _selected_features(self, trials: np.ndarray) -> np.ndarray:
        return self.features_.values(trials[:, 0], self._selected_triplets(), self.tmin)

    def _selected_triplets(self) -> Triplets:
        assert self.selector_ is not None
        return self.features_.triplets_[self.selector_.selected_]

    def samples_needed(self) -> int:
        selected = self._selected_triplets()
        return samples_needed(selected, self.sfreq, self.tmin, self.measure, self.n_samples_)

    def start_run(self, *, adapt: bool) -> DecoderRun:
        return _TripletRun(self)

    def triplets(self) -> list[TripletRow]:
        assert self.selector_ is not None
        found = self.features_.triplets_
        return triplet_rows(
            found,
            np.repeat(self.classes_, len(found) // len(self.classes_)).tolist(),
            [self._name(channel) for channel in range(self.features_.n_channels_)],
            self.selector_.selected_,
            self.selector_.ratios_,
        )


class _TripletRun(DecoderRun):
    def __init__(self, decoder: TripletDecoder) -> None:
        super().__init__(decoder)
        self._values = LiveValues(
            decoder.sfreq,
            decoder.tmin,
            decoder._selected_triplets(),
            decoder.measure,
            kernel_width=decoder.kernel_width,
        )

    def score(self, trial: np.ndarray) -> np.ndarray:
        return self.decoder.classifier_.class_scores(self._values(trial[0])[None])[0]
