"""Trials as the model's decoder takes them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calibration.analysis.collecting import thinned
from calibration.training.labels import Cue
from calibration.training.trials import cut_cues
from rtbci.errors import UserError
from rtbci.model import Model
from rtbci.preprocessing.trials import window_indices
from rtbci.recordings import Recording

_MOST_PER_CLASS = 50


@dataclass(frozen=True)
class ModelTrials:
    """`signals` is (trial, band, input, sample) in the model's bands, before its reference."""

    signals: np.ndarray
    labels: np.ndarray
    tmin: float


def cut_for_model(model: Model, recordings: Sequence[Recording], cues: list[Cue]) -> ModelTrials:
    """Only trials with no artefact and no broken electrode are kept."""
    cues = thinned(cues, _MOST_PER_CLASS)
    path = {
        "sfreq": model.sfreq,
        "bands": model.bands,
        "minimum_phase": model.decoder.minimum_phase,
    }
    cut = cut_cues(recordings, cues, model.window, names=model.channels, **path)
    signals, labels = [], []
    for cue, trial in zip(cues, cut, strict=True):
        if not isinstance(trial, str):
            found = model.spatial.inspect(trial[0], model.sfreq)
            if not (found.problem or found.broken.any()):
                signals.append(trial.astype(np.float32))
                labels.append(cue.label)
    if not signals:
        raise UserError("The recordings have no clean trial for this model.")
    tmin = window_indices(model.window, model.sfreq)[0] / model.sfreq
    return ModelTrials(np.array(signals), np.array(labels), tmin)
