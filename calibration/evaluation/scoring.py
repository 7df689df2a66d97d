"""Decide the test cues in order, with the engine."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration.evaluation.scenarios import Split
from calibration.training.eyes import eye_derivations, eye_features
from calibration.training.labels import Cue, find_cues
from rtbci import progress
from rtbci.decoders.classifiers import ShrinkageLda
from rtbci.engine import Decision, EngineOptions
from rtbci.engine.engine import engine_for
from rtbci.errors import RtbciWarning
from rtbci.model import Model
from rtbci.recordings import Event

# Uncalibrated probabilities can round to 0 and 1, and ROC-AUC needs their order. This keeps them
# apart and changes no decision.
_SHARPNESS = 1e-3


@dataclass(frozen=True)
class Answers:
    """One entry a test cue, None where there was no usable data. `scores` is by sorted class."""

    best: list[str | None]
    scores: list[list[float] | None]
    n_withheld: int = 0


def answer_cues(
    models: Sequence[Model], split: Split, options: EngineOptions, told: Sequence[Sequence[str]]
) -> list[Answers]:
    """What `rtbci predict` would decide with each model.

    `told` has the classes that each model hears after its decisions, which matter only when it
    learns.
    """
    answers = []
    for model, labels in progress.steps(list(zip(models, told, strict=True))):
        model, made = replace(model, sharpness=_SHARPNESS, cues={}), []
        for index, recording in enumerate(split.test):
            cues = [(c, n) for c, n in zip(split.cues, labels, strict=True) if c.recording == index]
            told_only = replace(recording, events=_markers(cues))
            engine = engine_for(model, told_only, options)
            # An evaluation's figures are its output. Notices about electrodes are for `predict`.
            with warnings.catch_warnings(action="ignore", category=RtbciWarning):
                decisions = [d for d in engine.play(told_only) if isinstance(d, Decision)]
            made += sorted(decisions, key=lambda decision: decision.cue)
            model = engine.model_for_next_source()
        withheld = sum(decision.command is None for decision in made)
        answers.append(Answers([d.best for d in made], [_scores(d) for d in made], withheld))
    return answers


def _markers(cues: Sequence[tuple[Cue, str]]) -> tuple[Event, ...]:
    events = []
    for cue, label in cues:
        events.append(Event(cue.sample, label))
        if cue.end is not None:
            events.append(Event(cue.end, "trial_end"))
    return tuple(events)


def _scores(decision: Decision) -> list[float] | None:
    if not decision.probabilities:
        return None
    logs = np.log(np.maximum([p for _, p in sorted(decision.probabilities.items())], 1e-300))
    return ((logs - logs.mean()) / _SHARPNESS).tolist()


class EyeControl:
    """Shrinkage LDA on the slow shifts that a glance leaves, on the same split as the methods."""

    def __init__(self, split: Split) -> None:
        vertical = set(split.classes) != {"left", "right"}
        derivations = eye_derivations([*split.training, *split.test], vertical=vertical)
        self.cues: list[Cue] = []
        if derivations:
            cues = find_cues(split.training, split.classes)
            features = eye_features(split.training, cues, derivations)
            known = np.isfinite(features).all(axis=1)
            self.cues = [cue for cue, keep in zip(cues, known, strict=True) if keep]
            self._training = features[known]
            self._test = eye_features(split.test, split.cues, derivations)
        self.possible = {cue.label for cue in self.cues} == set(split.classes)

    def answer(self, labels: Sequence[str]) -> Answers:
        """Train with these labels for `cues`."""
        classifier = ShrinkageLda().fit(self._training, np.array(labels))
        rows = [
            row if np.isfinite(row).all() else None for row in classifier.class_scores(self._test)
        ]
        return Answers(
            [None if row is None else str(classifier.classes_[row.argmax()]) for row in rows],
            [None if row is None else (row - row.mean()).tolist() for row in rows],
            sum(row is None for row in rows),
        )
