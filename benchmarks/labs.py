"""Fusion and the starter on people from other laboratories than the prior's.

    python benchmarks/labs.py FOLDER [accuracy] [runs] [ceiling]

FOLDER holds LAB/PERSON/train*.fif and day*.fif, with `left` and `right` annotations that last as
long as the imagery. Each figure is a mean over people, and no answer counts as wrong.
"""

import sys
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import mne
import numpy as np
from real_trials import accuracy_of, in_memory, in_runs_of_ten, spliced, steering_of

from calibration.training import TrainingOptions, train
from rtbci import EngineOptions, RtbciWarning, load_model, read_recording
from rtbci.engine import decode_recording

CLASSES = {"left": ["left"], "right": ["right"]}


@dataclass
class Person:
    folder: Path

    def read(self, pattern):
        return [in_memory(read_recording(path)) for path in sorted(self.folder.glob(pattern))]

    @cached_property
    def seconds(self):
        raw = mne.io.read_raw_fif(next(self.folder.glob("day*")), verbose="error")
        return round(raw.annotations.duration[0])

    @cached_property
    def model(self):
        return train(self.read("train*"), TrainingOptions(classes=CLASSES, folds=0))


def accuracy(person):
    options = EngineOptions(continuous=True)
    later = [list(decode_recording(person.model, day, options)) for day in person.read("day*")]
    starter = [decode_recording(load_model("starter"), run) for run in person.read("*.fif")]
    return {
        "cued": accuracy_of(later),
        "steering": steering_of(later, person.seconds),
        "starter": accuracy_of(starter),
    }


def runs(person):
    """The first later file's trials, joined again as they came and in runs of ten of a class."""
    day = person.read("day*")[:1]
    return {
        f"{name}, {how}": accuracy_of(
            [decode_recording(model, spliced(day, model, 1.0, person.seconds + 1, order))]
        )
        for name, model in (("cued", person.model), ("starter", load_model("starter")))
        for how, order in (("as cued", lambda labels: range(len(labels))), ("tens", in_runs_of_ten))
    }


def ceiling(person):
    """What more calibration would give: each tenth of all trials, decoded from the other nine."""
    options = TrainingOptions(classes=CLASSES, folds=10, method_options={"use_triplets": False})
    everything = person.read("train*") + person.read("day*")
    return {"cross-validated on every trial": train(everything, options).training["cv_accuracy"]}


if __name__ == "__main__":
    warnings.simplefilter("ignore", RtbciWarning)
    people = [Person(folder) for folder in sorted(Path(sys.argv[1]).glob("*/p*"))]
    labs = np.array([person.folder.parent.name for person in people])
    for part in sys.argv[2:] or ("accuracy", "runs"):
        rows = [globals()[part](person) for person in people]
        for key in rows[0]:
            scores = 100 * np.array([row[key] for row in rows])
            by_lab = " | ".join(
                f"{lab} {scores[labs == lab].mean():.1f}" for lab in np.unique(labs)
            )
            print(f"| {key} | {by_lab} | all {scores.mean():.1f} |", flush=True)
