"""What the cohort report keeps of one person: small enough to send between processes."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.stats import false_discovery_control, mannwhitneyu

from calibration.analysis.aptitude import resting_predictor
from calibration.analysis.collecting import collect_study, model_markers
from calibration.analysis.early_erd import early_indicator
from calibration.analysis.erd_curves import imagery_change
from calibration.analysis.r_squared import contrast_maps
from calibration.analysis.study import RHYTHMS, Study
from calibration.evaluation.cohort.network import windowed_moments
from rtbci.decoders.statistics.cue_order import CueOrder
from rtbci.errors import UserError
from rtbci.model import Model
from rtbci.recordings import Recording

# A value for each channel, under (class or contrast, rhythm).
Maps = dict[tuple[str, str], dict[str, float]]


@dataclass(frozen=True)
class SubjectSummary:
    """`erd` is in dB. `differs` is 1 where the classes differ significantly in this person.

    `resting` comes from the time before the cues, which everyone has.
    `pairs` are the model's selected channel pairs, and `problem` says why there are no maps.
    `moments` is what the regression network reads.
    """

    name: str
    accuracy: float
    resting: float | None = None
    early: float | None = None
    resting_in_baseline: float | None = None
    erd: Maps = field(default_factory=dict)
    r_squared: Maps = field(default_factory=dict)
    differs: Maps = field(default_factory=dict)
    channels: tuple[str, ...] = ()
    pairs: frozenset[tuple[str, str]] = frozenset()
    problem: str = ""
    moments: np.ndarray | None = field(default=None, compare=False)


Subject = SubjectSummary  # The name under which it was released.


def summarize_subject(
    name: str, model: Model, recordings: Sequence[Recording], accuracy: float
) -> SubjectSummary:
    """Give the training recordings only, so that the indicators come before the `accuracy`."""
    pairs = frozenset((min(row.pair), max(row.pair)) for row in model.triplets() if row.selected)
    subject = SubjectSummary(
        str(name), float(accuracy), channels=model.spatial.outputs, pairs=pairs
    )
    try:
        study = collect_study(recordings, model_markers(model))
    except UserError as error:
        return replace(subject, problem=str(error))
    if hint := resting_predictor(study.before_cue, study.sfreq, study.names):
        subject = replace(subject, resting=hint.value)
    if study.baseline is not None and (
        hint := resting_predictor(study.baseline, study.sfreq, study.names)
    ):
        subject = replace(subject, resting_in_baseline=hint.value)
    with suppress(UserError):
        subject = replace(subject, early=early_indicator(study).value)

    features = imagery_power(study)
    erd = 10 * np.log10(1 + imagery_change(study).swapaxes(0, 1))
    return replace(
        subject,
        moments=windowed_moments(study),
        erd=_by_name(study, study.classes, erd),
        r_squared=_by_name(study, study.contrasts, contrast_maps(study, features)),
        differs=_by_name(study, study.contrasts, where_classes_differ(study, features)),
    )


def imagery_power(study: Study) -> np.ndarray:
    """Log power during imagery, as (trial, rhythm, channel)."""
    during = study.during(study.imagery)
    powers = [study.band_power(band)[..., during].mean(axis=-1) for band in RHYTHMS.values()]
    return np.log(np.maximum(np.stack(powers, axis=1), 1e-20))


def where_classes_differ(study: Study, features: np.ndarray) -> np.ndarray:
    """(contrast, rhythm, channel), at a false discovery rate of 5%. A block counts once."""
    blocks = CueOrder.of(study.codes).blocks
    numbers, firsts = np.unique(blocks, return_index=True)
    means = np.array([features[blocks == number].mean(axis=0) for number in numbers])
    groups = (study.codes[firsts] == code for code in range(len(study.contrasts)))
    p_values = np.array([mannwhitneyu(means[own], means[~own]).pvalue for own in groups])
    corrected = false_discovery_control(np.nan_to_num(p_values, nan=1.0), axis=None)
    return corrected.reshape(p_values.shape) < 0.05


def _by_name(study: Study, labels: Sequence[str], values: np.ndarray) -> Maps:
    """From (label, rhythm, channel). People's caps, and their bad channels, differ."""
    return {
        (label, rhythm): dict(zip(study.names, map(float, row), strict=True))
        for label, rows in zip(labels, values, strict=True)
        for rhythm, row in zip(RHYTHMS, rows, strict=True)
    }
