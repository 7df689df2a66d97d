"""Build a prior from other people's recordings."""

from collections.abc import Mapping, Sequence

import numpy as np

from calibration.training.fitting import fit_spatial
from calibration.training.options import TrainingOptions
from calibration.training.trials import Trials, collect_trials
from rtbci import progress
from rtbci.decoders.fusion.covariance import BANDS, SPANS
from rtbci.decoders.fusion.prior import Prior, person_weights, signature
from rtbci.decoders.fusion.symmetry import side_signs
from rtbci.errors import UserError
from rtbci.recordings import Recording

PHYSIONET_CREDIT = (
    "Learned from the PhysioNet EEG Motor Movement/Imagery Dataset 1.0.0 "
    "(Schalk et al. 2004; Goldberger et al. 2000; ODC-By 1.0)."
)


def build_prior(
    people: Mapping[str, Sequence[Recording]],
    *,
    classes: Mapping[str, Sequence[str]] | None = None,
    credit: str = "",
) -> Prior:
    """Learn left against right hand imagery from each person, on the channels that all share."""
    options = TrainingOptions(classes=classes, method="fusion")
    learned = [_learn_person(name, people[name], options) for name in progress.steps(list(people))]
    channels = [n for n in learned[0][0] if all(n in theirs for theirs, *_ in learned)]

    def shared(matrices: np.ndarray, names: list[str]) -> np.ndarray:
        rows = [names.index(name) for name in channels]
        return matrices[..., rows, :][..., rows].astype(np.float32)

    prior = Prior(
        channels=channels,
        names=list(people),
        ids=[ids for _, ids, _, _ in learned],
        weights=np.array([shared(weights, names) for names, _, weights, _ in learned]),
        signatures=np.array([shared(shape, names) for names, _, _, shape in learned]),
        credit=credit,
    )
    if not prior.overlap(channels):
        raise UserError(
            "A prior needs mirrored channels such as C3 and C4 in everybody's recordings. "
            f"These share: {', '.join(channels) or 'none'}."
        )
    return prior


def _learn_person(
    name: str, recordings: Sequence[Recording], options: TrainingOptions
) -> tuple[list[str], list[str], np.ndarray, np.ndarray]:
    try:
        trials = collect_trials(recordings, options)
        is_right = _is_right(trials)
    except UserError as error:
        raise UserError(f"{name}: {error}") from error
    spatial = fit_spatial(trials, options)
    bands, start = [trials.bands.index(band) for band in BANDS], round(-trials.tmin * trials.sfreq)
    pairs = zip(trials.signals[:, bands, :, start:], trials.broken, strict=True)
    signals = np.array([spatial.apply(signal, broken) for signal, broken in pairs])
    weights = person_weights(signals, is_right, trials.sfreq, 0.0)
    # Trials too short for a stretch of time say nothing about it.
    weights = np.pad(weights, ((0, len(SPANS) - len(weights)), (0, 0), (0, 0), (0, 0)))
    return trials.outputs, trials.people, weights, signature(signals)


def _is_right(trials: Trials) -> np.ndarray:
    names = list(trials.classes)
    if (signs := side_signs(names)) is None:
        raise UserError(
            f"A prior is for the classes left and right, not {', '.join(names)}. "
            "Name just those two with --class."
        )
    return trials.labels == names[int(signs.argmax())]
