"""Decide the test cues in order, with the signal path and cue queue that the engine is made of."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration.evaluation.scenarios import Split
from calibration.training.eyes import eye_derivations, eye_features
from calibration.training.labels import Cue, find_cues
from rtbci import progress
from rtbci.decoders.classifiers import ShrinkageLda
from rtbci.engine import Decision, EngineOptions
from rtbci.engine.cued import CueQueue
from rtbci.errors import UserError
from rtbci.model import Model
from rtbci.preprocessing.signal_path import LONGEST_PUSH_SECONDS, SignalPath
from rtbci.recordings import Recording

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
    """What `rtbci predict` would decide with each model, filtering the signal only once.

    The models share their channels, rate and bands. `told` has the classes that each model hears
    after its decisions, which matter only when it learns.
    """
    models = [replace(model, sharpness=_SHARPNESS) for model in models]
    decisions: list[list[Decision]] = [[] for _ in models]
    for index in progress.steps(range(len(split.test))):
        recording = split.test[index]
        path = SignalPath(models[0].channels, models[0].sfreq, models[0].bands)
        try:
            path.connect(recording.channels, recording.sfreq)
        except UserError as error:
            raise UserError(f"{recording.name}: {error}") from error
        queues = [CueQueue(model, path, options) for model in models]
        for queue, labels in zip(queues, told, strict=True):
            for cue, label in zip(split.cues, labels, strict=True):
                if cue.recording == index:
                    queue.add(cue.sample, label)
        for earlier, made in zip(decisions, _play(recording, path, queues), strict=True):
            earlier += sorted(made, key=lambda decision: decision.cue)
    return [
        Answers(
            [decision.best for decision in made],
            [_scores(decision) for decision in made],
            sum(decision.command is None for decision in made),
        )
        for made in decisions
    ]


def _play(recording: Recording, path: SignalPath, queues: list[CueQueue]) -> list[list[Decision]]:
    decisions: list[list[Decision]] = [[] for _ in queues]
    for first, chunk in recording.chunks(LONGEST_PUSH_SECONDS):
        for gap in recording.gaps:
            if first <= gap < first + chunk.shape[1]:
                path.mark_gap(gap)
        path.push(chunk)
        for made, queue in zip(decisions, queues, strict=True):
            made += queue.advance()
    path.flush()
    for made, queue in zip(decisions, queues, strict=True):
        made += queue.advance(everything=True)
    return decisions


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
