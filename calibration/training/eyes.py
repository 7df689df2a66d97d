"""The eye check: how well do slow eye signals alone tell the classes apart?

A glance shifts the voltage between the temples for as long as it lasts. If that follows the
cue, a decoder can score well without reading the brain.
"""

from collections.abc import Sequence

import numpy as np
from sklearn.feature_selection import f_classif

from calibration.training.channels import shared_channels
from calibration.training.labels import Cue
from calibration.training.trials import cut_cues
from calibration.training.validation import chance_threshold, contiguous_folds
from rtbci.decoders.classifiers import ShrinkageLda
from rtbci.preprocessing.filters import working_rate
from rtbci.recordings import Recording

_SLOW_BAND = (0.0, 5.0)
_BASELINE = (-0.3, 0.0)
_SHIFTS = ((0.3, 0.8), (0.8, 2.0))
# The first group that the cap has gives the sideways signal, left minus right.
_SIDEWAYS = (
    (("F7", "F8"), ("AF7", "AF8"), ("F9", "F10")),
    (("Fp1", "Fp2"), ("FT7", "FT8"), ("F5", "F6"), ("AF3", "AF4")),
    (("F3", "F4"),),
)
_CONFIRMING_P = 0.01
_FOREHEAD = ("Fp1", "Fpz", "Fp2")


def eye_derivations(recordings: Sequence[Recording], *, vertical: bool) -> list[dict[str, float]]:
    """Weighted sums of channels that follow the eyes. Empty if the cap cannot see them."""
    eeg = shared_channels(recordings, "eeg")
    derivations = [{name: 1.0} for name in shared_channels(recordings, "eog")]
    for group in _SIDEWAYS:
        if pairs := [(left, right) for left, right in group if left in eeg and right in eeg]:
            derivations.append({n: s for pair in pairs for n, s in zip(pair, (1, -1), strict=True)})
            break
    if (vertical or not derivations) and (forehead := [n for n in _FOREHEAD if n in eeg]):
        derivations.append(dict.fromkeys(forehead, 1.0))
    return derivations


def eye_features(
    recordings: Sequence[Recording], cues: Sequence[Cue], derivations: list[dict[str, float]]
) -> np.ndarray:
    """Each derivation's shifts from before the cue, as (cue, feature); NaN where data lacks."""
    names = list(dict.fromkeys(name for weights in derivations for name in weights))
    matrix = np.array([[weights.get(name, 0.0) for name in names] for weights in derivations])
    sfreq = working_rate(min(recording.sfreq for recording in recordings))
    window = (_BASELINE[0], _SHIFTS[-1][1])
    cut = cut_cues(recordings, cues, window, names=names, sfreq=sfreq, bands=[_SLOW_BAND])

    def level(signal: np.ndarray, span: tuple[float, float]) -> np.ndarray:
        start, stop = (round((time - window[0]) * sfreq) for time in span)
        return np.median(signal[:, start:stop], axis=1)  # A median, so that blinks count less.

    features = np.full((len(cues), len(_SHIFTS) * len(matrix)), np.nan)
    for row, trial in enumerate(cut):
        if not isinstance(trial, str):
            signal = matrix @ trial[0]
            before = level(signal, _BASELINE)
            features[row] = np.concatenate([level(signal, span) - before for span in _SHIFTS])
    return features


def check_eyes(
    recordings: Sequence[Recording], cues: Sequence[Cue], n_folds: int
) -> tuple[float | None, bool]:
    """The cross-validated accuracy of the eyes alone, and whether it is above chance."""
    labels = np.array([cue.label for cue in cues])
    derivations = eye_derivations(recordings, vertical=set(labels) != {"left", "right"})
    if not derivations:
        return None, False
    features = eye_features(recordings, cues, derivations)
    known = np.isfinite(features).all(axis=1)
    if min(np.sum(labels[known] == name) for name in set(labels)) < 3:
        return None, False
    features, labels = features[known], labels[known]
    correct = sum(
        np.sum(
            ShrinkageLda().fit(features[fit], labels[fit]).predict(features[test]) == labels[test]
        )
        for fit, test in contiguous_folds(labels, n_folds)
    )
    accuracy = float(correct) / len(labels)
    return accuracy, accuracy >= chance_threshold(labels) and _shifts_differ(features, labels)


def _shifts_differ(features: np.ndarray, labels: np.ndarray) -> bool:
    """A second test, as cross-validated accuracy passes its threshold too often by luck."""
    moving = features[:, np.ptp(features, axis=0) > 0]
    with np.errstate(divide="ignore"):
        p_values = f_classif(moving, labels)[1] if moving.size else np.ones(1)
    return bool(p_values.min() * len(p_values) < _CONFIRMING_P)
