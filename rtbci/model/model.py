"""A trained model: the signal path's settings, the decoder, and how well it did."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from rtbci import limits
from rtbci.archive import read_archive, unreadable, write_archive
from rtbci.decoders.base import Decoder, TripletRow
from rtbci.decoders.classifiers import softmax
from rtbci.decoders.fusion.decoder import FusionDecoder
from rtbci.decoders.fusion.evidence import Evidence
from rtbci.decoders.fusion.format1 import ContinuousDecoder
from rtbci.decoders.table import METHODS
from rtbci.errors import UserError
from rtbci.model.cues import GO, cues_of
from rtbci.preprocessing.filters import Band
from rtbci.preprocessing.quality import MAIN_BAND
from rtbci.preprocessing.spatial import Spatial
from rtbci.preprocessing.trials import Window, window_indices
from rtbci.storable import decode, encode, storable

KIND = "model"
STARTER = "starter"
LONGEST_WINDOW = 15.0
_LARGEST_LOG_ODDS = 20.0


@storable("model")
@dataclass(frozen=True)
class Model:
    """What training learned. Get one from `train` or `load_model`, and keep it with `save`.

    Attributes
    ----------
    method : str
        A name in `rtbci.METHODS`.
    classes : tuple of str
        The class names, in the order in which probabilities are listed.
    cues : dict of str to str
        The class that each marker cues.
    sfreq : float
        The rate that it works at, in Hz. A source at another rate is resampled.
    window : (float, float)
        The start and end of a trial, in seconds from the cue.
    sharpness : float
        The factor on the decoder's scores that makes the probabilities mean what they say.
        Cross-validation sets it.
    continuous : object or None
        What decodes sliding windows, if that was asked for: fusion's own evidence, or for another
        method the same kind of evidence, fitted beside it.
    training : dict
        The figures that ``rtbci train`` prints, under their JSON keys.
    is_starter : bool
        Whether it has met nobody yet. An engine then fits it to its source.
    """

    method: str
    classes: tuple[str, ...]
    cues: dict[str, str]
    sfreq: float
    window: Window
    spatial: Spatial
    decoder: Decoder
    sharpness: float = 1.0
    continuous: Evidence | ContinuousDecoder | None = None
    training: dict[str, Any] = field(default_factory=dict)
    is_starter: bool = False

    @property
    def follows_signal(self) -> bool:
        """Whether its cues are decided against the person's usual signal, as that is now."""
        return isinstance(self.decoder, FusionDecoder) and hasattr(self.decoder, "evidence_")

    @property
    def evidence(self) -> Evidence | None:
        """What reads its sliding windows. Models of format 1 have none."""
        own = getattr(self.decoder, "evidence_", self.continuous)
        return own if isinstance(own, Evidence) else None

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels that a recording or stream must have."""
        return self.spatial.inputs

    @property
    def bands(self) -> list[Band]:
        """The filters that a cue needs. The first is the one that signal quality is judged in."""
        return list(dict.fromkeys([MAIN_BAND, *self.decoder.bands]))

    @property
    def decision_time(self) -> float:
        """Seconds from a cue to the end of the signal that its decision needs."""
        start, _ = window_indices(self.window, self.sfreq)
        return (start + self.decoder.samples_needed()) / self.sfreq

    def probabilities(self, scores: np.ndarray) -> dict[str, float]:
        """Turn one trial's decoder scores into probabilities, in the order of `classes`."""
        scaled = self.sharpness * scores
        # No calibration supports certainty.
        values = softmax(np.maximum(scaled, scaled.max() - _LARGEST_LOG_ODDS)).tolist()
        by_class = dict(zip(self.decoder.classes_.tolist(), values, strict=True))
        return {name: by_class[name] for name in self.classes}

    def triplets(self) -> list[TripletRow]:
        return self.decoder.triplets()

    def with_cues(self, classes: Mapping[str, Iterable[str]]) -> "Model":
        """The same model, listening for other markers. Those given for `go` name no class.

        The starter takes on the classes, if two or more are given.
        """
        named = [name for name in classes if name != GO]
        if self.is_starter and len(named) > 1 and set(named) != set(self.classes):
            from rtbci.model.starter import starter_model

            return starter_model(named).with_cues(classes)
        if unknown := [name for name in named if name not in self.classes]:
            raise UserError(
                f"The model has no class {unknown[0]!r}. It has: {', '.join(self.classes)}."
            )
        return replace(self, cues=({} if named else self.cues) | cues_of(classes))

    def having_learned(self, decoder: Decoder, n_trials: int) -> "Model":
        """This model with a decoder that went on from its own, through so many labelled trials."""
        training = self.training | {"n_learned": self.training.get("n_learned", 0) + n_trials}
        continuous = getattr(decoder, "evidence_", self.continuous) if self.continuous else None
        return replace(
            self, decoder=decoder, continuous=continuous, training=training, is_starter=False
        )

    def rehearse(self) -> None:
        """Decode noise once: that compiles what a cue needs, and raises if a part is broken."""
        decoder, rng = self.decoder, np.random.default_rng(0)
        shape = (len(decoder.bands), len(self.channels), decoder.samples_needed())
        trial = self.spatial.apply(rng.normal(size=shape) * self.spatial.usual_rms[:, None])
        run = decoder.start_run(adapt=True)
        if baseline := decoder.baseline_samples():
            run.prepare(trial[..., :baseline])
        if self.follows_signal and self.evidence:
            run.reference = self.evidence.rehearse(len(self.spatial.outputs))
        for length in [*decoder.early_samples(), shape[-1]]:
            probabilities = self.probabilities(run.score(trial[..., :length]))
            if not np.isfinite(list(probabilities.values())).all():
                raise ValueError("it gives no probabilities")

    def save(self, path: str | PathLike[str]) -> None:
        """Write a `*.rtbci` file, which replaces any file at `path` only once it is whole."""
        arrays: dict[str, np.ndarray] = {}
        content = {"method": self.method, "model": encode(self, arrays)}
        write_archive(Path(path), KIND, content, arrays)


def load_model(path: str | PathLike[str]) -> Model:
    """Open a `*.rtbci` file. Nothing in it is run, and a model that cannot decode is refused.

    Parameters
    ----------
    path : path
        The file. The word "starter" gives the model that needs no calibration, unless there is a
        file of that name.

    Returns
    -------
    Model
    """
    if str(path) == STARTER and not Path(path).is_file():
        from rtbci.model.starter import starter_model

        return starter_model()
    path = Path(path)
    content, arrays = read_archive(path, KIND)
    try:
        if content["method"] not in METHODS:
            raise ValueError(f"unknown method {content['method']!r}; a newer rtbci may know it")
        # Importing the method registers the classes that its models hold.
        method = METHODS[content["method"]]
        model = decode(content["model"], arrays)
        if not isinstance(model, Model) or not isinstance(model.decoder, method):
            raise ValueError("it holds something else")
        _check(model)
    except Exception as error:
        # Damaged contents can fail in any way, and all mean the same to the user.
        raise unreadable(path, KIND, error) from error
    return model


def _check(model: Model) -> None:
    start, stop = model.window
    n_inputs, n_samples = len(model.channels), model.decoder.samples_needed()
    names = [*model.classes, *model.channels, *model.cues, *model.spatial.outputs]
    names += model.spatial.spare
    conditions = {
        "names": all(isinstance(name, str) for name in names),
        "classes": 2 <= len(model.classes) <= limits.MAX_CLASSES
        and set(model.cues.values()) <= {*model.classes, GO},
        "channels": 0 < n_inputs <= limits.MAX_CHANNELS
        and model.spatial.matrix.shape == (len(model.spatial.outputs), n_inputs)
        and model.spatial.covariance.shape == (n_inputs, n_inputs)
        and model.spatial.usual_rms.shape == (n_inputs,)
        and (model.spatial.usual_rms > 0).all(),
        "rate": 1 <= model.sfreq <= 512 and model.decoder.sfreq == model.sfreq,
        "window": -LONGEST_WINDOW <= start < stop <= LONGEST_WINDOW
        and 0 < n_samples <= (stop - start) * model.sfreq + 2,
        "bands": len(model.bands) <= 64
        and all(0 <= low < high < model.sfreq / 2 for low, high in model.bands),
        "size": len(model.spatial.outputs) <= n_inputs
        and len(model.decoder.bands) * n_inputs * n_samples <= limits.MAX_TRIAL_VALUES,
        "training figures": isinstance(model.training, dict),
    }
    for name, holds in conditions.items():
        if not holds:
            raise ValueError(f"impossible {name}")
    with np.errstate(all="ignore"):
        # Sizes first, since a rehearsal takes whatever memory they ask for.
        for part in (model.evidence, model.continuous):
            if part is not None:
                part.check(model)
        model.rehearse()
        if model.evidence is None and (run := model.decoder.start_run(adapt=True)).can_learn:
            shape = (len(model.decoder.bands), len(model.spatial.outputs), n_samples)
            run.learn(np.random.default_rng(0).normal(size=shape), 0)
    model.triplets()
