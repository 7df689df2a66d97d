"""Decisions on trials that the model had not seen, and the figures that follow from them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rtbci import progress
from rtbci.control.results import bits_per_trial
from rtbci.decoders.cue_order import CueOrder
from rtbci.engine import Decision, decode_recording
from rtbci.model import Model
from rtbci.recordings import Recording

CROSS_VALIDATED, HELD_OUT = "cross-validated", "held-out"
_Z_95 = 1.959963984540054


@dataclass(frozen=True)
class Accuracy:
    """`answers` has the likeliest class of each trial, or None where there was no usable data."""

    kind: str
    classes: tuple[str, ...]
    truths: tuple[str, ...]
    answers: tuple[str | None, ...]

    @property
    def n_trials(self) -> int:
        return len(self.truths)

    @property
    def n_correct(self) -> int:
        return int(np.trace(self.confusion))

    @property
    def value(self) -> float:
        return self.n_correct / self.n_trials

    @cached_property
    def order(self) -> CueOrder:
        return CueOrder.of(self.truths)

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's 95% interval. Where the classes came in blocks, it counts those."""
        share, spread = self.value, _Z_95**2 / self.order.n_independent
        reach = np.sqrt(spread * share * (1 - share) + spread**2 / 4)
        low, high = np.clip((share + spread / 2 + np.array([-reach, reach])) / (1 + spread), 0, 1)
        return float(low), float(high)

    @property
    def guessing(self) -> float:
        """The accuracy of always naming the commonest class."""
        return max(Counter(self.truths).values()) / self.n_trials

    @property
    def threshold(self) -> float:
        """Above 1 when there are too few trials or blocks for any result to be significant."""
        return self.order.chance_threshold(cross_validated=self.kind == CROSS_VALIDATED)

    @property
    def above_chance(self) -> bool:
        return self.value >= self.threshold - 1e-9

    @property
    def confusion(self) -> np.ndarray:
        """Counts as (cued, decoded), with a last column for no answer."""
        counts = Counter(zip(self.truths, self.answers, strict=True))
        return np.array([[counts[t, a] for a in (*self.classes, None)] for t in self.classes])

    @property
    def bits_per_decision(self) -> float:
        """Wolpaw's, over the classes cued. Unequal classes must not let guessing earn any."""
        if self.value <= self.guessing or self.order.confounded:
            return 0.0
        return bits_per_trial(self.value, len(set(self.truths)))

    def as_record(self) -> dict[str, Any]:
        return {
            "accuracy": self.value,
            "interval": self.interval,
            "chance_threshold": self.threshold,
            "n_trials": self.n_trials,
            "bits_per_decision": self.bits_per_decision,
        }


def cross_validated(model: Model) -> Accuracy | None:
    """From training, where each trial was decoded by a model fitted without it."""
    if not (predictions := model.training.get("predictions")):
        return None
    truths, answers = (tuple(row[key] for row in predictions) for key in ("label", "best"))
    return Accuracy(CROSS_VALIDATED, model.classes, truths, answers)


def held_out(model: Model, recordings: Sequence[Recording]) -> Accuracy | None:
    """From the live engine, as `predict` runs it, on recordings that training never saw."""
    truths, answers = [], []
    for recording in progress.steps(recordings):
        for output in decode_recording(model, recording):
            if isinstance(output, Decision) and output.truth is not None:
                truths.append(output.truth)
                answers.append(output.best)
                # An empty part moves the bar to this cue, and lets the user cancel.
                with progress.part(0.0, max(0.0, output.onset / recording.duration)):
                    pass
    return Accuracy(HELD_OUT, model.classes, tuple(truths), tuple(answers)) if truths else None
