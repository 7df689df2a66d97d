"""Fit everything that is learned, on the trials given and no others."""

from typing import Any

import numpy as np

from calibration.training.methods import make_decoder
from calibration.training.options import ICA_SELECTIONS, TrainingOptions
from calibration.training.trials import Trials
from rtbci.model import Model
from rtbci.model.cues import cues_of
from rtbci.preprocessing.spatial import FEWEST_CHANNELS_TO_AVERAGE, Spatial


def fit_model(trials: Trials, options: TrainingOptions) -> Model:
    """A model that decodes, with no figures and uncalibrated probabilities."""
    decoder = make_decoder(options, trials.sfreq, trials.tmin, trials.outputs)
    if "exclude_person" in (own := decoder.get_params()):
        decoder.set_params(exclude_person=sorted({*own["exclude_person"], *trials.people}))
    cleaning, removed = fit_cleaning(trials, options)
    model = Model(
        method=options.method,
        classes=tuple(trials.classes),
        cues=cues_of(trials.classes),
        sfreq=trials.sfreq,
        window=trials.window,
        spatial=fit_spatial(trials, options, cleaning),
        decoder=decoder,
        training=removed,
    )
    decoder.fit(decoder_input(model, trials), trials.labels)
    return model


def fit_cleaning(
    trials: Trials, options: TrainingOptions
) -> tuple[np.ndarray | None, dict[str, Any]]:
    """ICA's matrix, if it was asked for, and what the model notes about it."""
    if not options.ica:
        return None, {}
    selection = ICA_SELECTIONS.pick(options.ica_select)
    whole = trials.signals[~trials.broken.any(axis=1), trials.bands.index(selection.band)]
    found = selection.clean(whole, trials.sfreq, trials.inputs, trials.eog)
    return found.matrix, {"ica_select": options.ica_select, "ica_components": found.components}


def fit_spatial(
    trials: Trials, options: TrainingOptions, cleaning: np.ndarray | None = None
) -> Spatial:
    average = options.common_average
    if average is None:
        average = len(trials.outputs) >= FEWEST_CHANNELS_TO_AVERAGE
    return Spatial.fit(
        trials.signals[:, 0],
        trials.sfreq,
        trials.inputs,
        trials.outputs,
        common_average=average,
        cleaning=cleaning,
    )


def decoder_input(model: Model, trials: Trials) -> np.ndarray:
    """The trials as the model's decoder sees them: (trial, band, channel, sample)."""
    bands = [trials.bands.index(band) for band in model.decoder.bands]
    shape = (len(trials.cues), len(bands), len(trials.outputs), trials.signals.shape[-1])
    referenced = np.empty(shape)
    for index, broken in enumerate(trials.broken):
        referenced[index] = model.spatial.apply(trials.signals[index, bands], broken)
    return referenced
