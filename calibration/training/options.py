"""What to train."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from rtbci.decoders.table import DEFAULT_METHOD
from rtbci.tables import Table

ICA_SELECTIONS = Table(
    "choice of components",
    {"eyes": "calibration.training.ica.eyes:EYES", "mara": "calibration.training.ica.mara:MARA"},
)


@dataclass(frozen=True, kw_only=True)
class TrainingOptions:
    """None leaves a choice to the method.

    classes: each class's markers. Without it, common cue names and Graz codes are recognised.
    channels: "all", "motor", or names, as a list or with commas between.
    window: the trial, in seconds from the cue.
    common_average: by default, on from 8 channels.
    reject: leave out artefact trials and noisy channels.
    ica: remove artefact components with a matrix fitted here.
    ica_select: which components those are, a name in `ICA_SELECTIONS`.
    folds: of the cross-validation. 0 skips it, with the eye check and probability calibration.
    continuous: also fit the sliding-window decoder.
    method_options: further arguments of the method's estimator.
    """

    classes: Mapping[str, Sequence[str]] | None = None
    method: str = DEFAULT_METHOD
    measure: str | None = None
    classifier: str | None = None
    channels: str | Sequence[str] | None = None
    window: tuple[float, float] | None = None
    common_average: bool | None = None
    reject: bool = True
    ica: bool = False
    ica_select: str = "eyes"
    folds: int = 5
    continuous: bool = True
    method_options: Mapping[str, Any] = field(default_factory=dict)
