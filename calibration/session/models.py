"""A folder's models. Every one is kept, and `model.rtbci` is a copy of the one in use."""

import filecmp
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from statistics import fmean
from typing import Any

from calibration.session.folder import (
    SessionFolder,
    date_of,
    is_false_start,
    local_time,
    numbered,
    timestamp,
)
from calibration.session.history import day_text
from rtbci.decoders.statistics.unequal import BalancedScore
from rtbci.engine import Decision, EngineOptions, Estimate, decode_recording
from rtbci.errors import UserError
from rtbci.files import atomic_write
from rtbci.model import Model, load_model
from rtbci.recordings import Event, Recording

# Until then a sliding window still holds signal from before the target.
_FIRST_ESTIMATE_S = 1.25


@dataclass(frozen=True)
class Comparison:
    """The accuracy of a new model and of the one in use. `basis` says on what."""

    new: float
    in_use: float
    basis: str

    def as_text(self) -> str:
        return f"New model {self.new:.0%}, the one before {self.in_use:.0%}, {self.basis}."


@dataclass(frozen=True)
class NewModel:
    """A model that was just made, and whether it has taken the place of the one in use."""

    model: Model
    path: Path
    comparison: Comparison | None
    taken: bool

    def as_text(self) -> str:
        figures = f"{self.comparison.as_text()} " if self.comparison else ""
        return figures + ("It is in use." if self.taken else "The one before stays in use.")


def kept_models(folder: SessionFolder) -> list[Path]:
    return [path for _, path in numbered(folder.path / "models", "model", ".rtbci")]


def is_in_use(folder: SessionFolder, path: Path) -> bool:
    filecmp.clear_cache()
    return folder.model_path.exists() and filecmp.cmp(path, folder.model_path, shallow=False)


def model_in_use(folder: SessionFolder) -> Model | None:
    return load_model(folder.model_path) if folder.model_path.exists() else None


def add_model(
    folder: SessionFolder, model: Model, comparison: Comparison | None, *, insist: bool = False
) -> NewModel:
    """Keep a model, and put it to use unless it did worse than the one in use."""
    path = keep_model(folder, model)
    if taken := insist or comparison is None or comparison.new >= comparison.in_use:
        use_model(folder, path)
    return NewModel(model, path, comparison, taken)


def keep_model(folder: SessionFolder, model: Model) -> Path:
    _keep_model_in_use(folder)
    model.save(path := _next_path(folder))
    return path


def use_model(folder: SessionFolder, path: Path) -> None:
    _keep_model_in_use(folder)
    _copy(path, folder.model_path)
    folder.report_path.unlink(missing_ok=True)


def _keep_model_in_use(folder: SessionFolder) -> None:
    """It has no copy yet if it was put there by hand, by `train -o`, or by an older rtbci."""
    if folder.model_path.exists() and not any(is_in_use(folder, p) for p in kept_models(folder)):
        _copy(folder.model_path, _next_path(folder))


def _next_path(folder: SessionFolder) -> Path:
    shelf = folder.path / "models"
    last = max((number for number, _ in numbered(shelf, "model", ".rtbci")), default=0)
    return shelf / f"model-{last + 1:02d}.rtbci"


def _copy(source: Path, target: Path) -> None:
    with atomic_write(target) as file:
        file.write(source.read_bytes())


def with_history(model: Model, **entries: Any) -> Model:
    """Note the runs that a model was `trained_on` or `learned_in`, or when it was `judged`."""
    history = _history(model) | {"date": timestamp()} | entries
    return replace(model, training=model.training | {"session": history})


def _history(model: Model) -> dict[str, Any]:
    history = model.training.get("session")
    return history if isinstance(history, dict) else {}


def made_on(model: Model, path: Path) -> datetime:
    return local_time(_history(model).get("date"), path)


def learned_in(model: Model) -> str | None:
    """The cursor run in which the model last learned, if it did so after training."""
    return _history(model).get("learned_in")


def trained_on(model: Model, folder: SessionFolder) -> list[str]:
    """The names of the folder's runs that the model has learned from."""
    if isinstance(names := _history(model).get("trained_on"), list):
        return names
    # A model that does not say was trained on all the recordings that there were.
    return [path.name for path in folder.recordings()[: len(model.training.get("recordings", ()))]]


def with_lesson(learned: Model, before: Model, run: Path, folder: SessionFolder) -> Model:
    """A model that has `learned` during `run`, with the history of the one that it was."""
    history = _history(before) | {"trained_on": [*trained_on(before, folder), run.name]}
    if "judged" not in history and before.training.get("cv_accuracy") is not None:
        history["judged"] = made_on(before, folder.model_path).isoformat()
    return with_history(learned, **history | {"date": timestamp(), "learned_in": run.stem})


def staleness(model: Model, path: Path, folder: SessionFolder) -> str | None:
    """A warning if the model's verdict is older than some of the folder's runs."""
    if model.training.get("cv_accuracy") is None:
        return None
    history, known = _history(model), trained_on(model, folder)
    judged = local_time(history.get("judged"), path)
    later = [run for run in folder.runs() if date_of(run) > judged]
    if "judged" not in history:  # Copying a folder resets its files' times.
        later = [run for run in folder.runs() if run in later or run in folder.recordings()]
        later = [run for run in later if run.name not in known]
    if not (later := [run for run in later if not is_false_start(run)]):
        return None
    count = "1 run was" if len(later) == 1 else f"{len(later)} runs were"
    last = date_of(later[-1])
    until = "" if last.date() == judged.date() else f", the last on {day_text(last)}"
    return f"The verdict is from {day_text(judged)}, and {count} recorded after it{until}."


def compare_trained(
    new: Model, runs: Sequence[tuple[Path, Recording]], folder: SessionFolder
) -> Comparison | None:
    """Set a model that was cross-validated on `runs` against the one in use.

    Both are scored on the trials that the one in use has never learned from, if there are any.
    None if there is nothing to set it against: no model, other classes or other channels.
    """
    try:
        old = model_in_use(folder)
        if old is None or set(old.classes) != set(new.classes):
            return None
        known, truths, new_right, old_right = trained_on(old, folder), [], [], []
        for index, (path, recording) in enumerate(runs):
            trials = [t for t in new.training.get("predictions", ()) if t["recording"] == index]
            if trials and path.name not in known:
                cues = tuple(Event(trial["sample"], trial["label"]) for trial in trials)
                outputs = decode_recording(old, replace(recording, events=cues))
                old_right += [o.best == o.truth for o in outputs if isinstance(o, Decision)]
                truths += [trial["label"] for trial in trials]
                new_right += [trial["best"] == trial["label"] for trial in trials]
    except UserError:
        return None
    balanced = [BalancedScore.from_training(model.training) for model in (new, old)]
    if old_right and balanced[0]:
        # Each class counts alike, or naming the commonest every time would win.
        weights = [1 / truths.count(truth) for truth in truths]
        basis = f"in balanced accuracy on {len(new_right)} trials that were held out from both"
        return Comparison(fmean(new_right, weights), fmean(old_right, weights), basis)
    if balanced[0] and balanced[1]:
        basis = "each by the balanced accuracy of its own cross-validation"
        return Comparison(balanced[0].accuracy, balanced[1].accuracy, basis)
    if old_right:
        basis = f"on {len(new_right)} trials that were held out from both"
        return Comparison(fmean(new_right), fmean(old_right), basis)
    figures = [model.training.get("cv_accuracy") for model in (new, old)]
    if figures[0] is None or figures[1] is None:
        return None
    return Comparison(figures[0], figures[1], "each by its own cross-validation")


def compare_learning(learner: Model, in_use: Model, run: Recording) -> Comparison | None:
    """Replay a cursor run with a model that learns after each target, and one that does not."""
    try:
        learning, fixed = _steering(learner, run, learn=True), _steering(in_use, run, learn=False)
    except UserError:
        return None
    if not learning or not fixed:
        return None
    basis = f"on how many of the last run's {len(fixed)} targets they steered towards"
    return Comparison(fmean(learning), fmean(fixed), basis)


def _steering(model: Model, run: Recording, *, learn: bool) -> list[bool]:
    """For each finished target, whether the evidence as a whole was for it."""
    outputs = list(decode_recording(model, run, EngineOptions(continuous=True, learn=learn)))
    estimates = [o for o in outputs if isinstance(o, Estimate) and o.probabilities]
    right, target, start = [], None, 0.0
    for event in run.events:
        time = event.sample / run.sfreq
        if event.label.startswith("target:"):
            target, start = event.label.removeprefix("target:"), time + _FIRST_ESTIMATE_S
        elif event.label == "trial_aborted":
            target = None
        elif event.label == "trial_end" and target is not None:
            evidence: defaultdict[str, float] = defaultdict(float)
            for estimate in (e for e in estimates if start <= e.time <= time):
                for name, probability in (estimate.probabilities or {}).items():
                    evidence[name] += math.log(max(probability, 1e-9))
            right.append(max(evidence, key=evidence.__getitem__, default=None) == target)
            target = None
    return right
