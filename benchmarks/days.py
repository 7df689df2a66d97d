"""Accuracy on later days, with and without going on learning.

    python benchmarks/days.py FOLDER

FOLDER holds LAB/PERSON/train-*.fif, a person's first trials, and dayN-*.fif, all later ones, with
`left` and `right` annotations. Only people with a second day count, and only days after the first
are scored. Every trial is scored before it is learned from, and one without an answer is wrong.
"""

import argparse
import re
import warnings
from collections import defaultdict
from itertools import groupby
from pathlib import Path

import numpy as np
from scipy import stats

from calibration.training import TrainingOptions, train
from rtbci.engine import Engine, EngineOptions
from rtbci.errors import RtbciWarning
from rtbci.recordings import read_recording

OPTIONS = TrainingOptions(classes={"left": ["left"], "right": ["right"]})


def play(model, recordings, *, learn):
    """Whether each trial was right, and the model afterwards. Each run starts a new engine."""
    right = []
    for recording in recordings:
        engine = Engine(model, recording.channels, recording.sfreq, EngineOptions(learn=learn))
        decisions = engine.push(np.empty((len(recording.channels), 0)), recording.events)
        for _, chunk in recording.chunks():
            decisions += engine.push(chunk)
        right += [d.best == d.truth for d in [*decisions, *engine.finish()] if d.truth]
        model = engine.learned_model() if learn else model
    return right, model


def day_of(path):
    return int(re.match(r"day(\d+)", path.name)[1])


def score(person):
    past = [read_recording(path) for path in sorted(person.glob("train-*"))]
    first = learner = train(past, OPTIONS)
    right = defaultdict(list)
    for day, paths in groupby(sorted(person.glob("day*")), key=day_of):
        today = [read_recording(path) for path in paths]
        learning, learner = play(learner, today, learn=True)
        if day > 1:
            right["fixed"] += play(first, today, learn=False)[0]
            right["learning"] += learning
            right["retrained"] += play(train(past, OPTIONS), today, learn=True)[0]
        past += today
    return right


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    warnings.simplefilter("ignore", RtbciWarning)
    table = defaultdict(list)
    for person in sorted(parser.parse_args().folder.glob("*/*")):
        if any(day_of(path) > 1 for path in person.glob("day*")):
            right = score(person)
            row = {name: 100 * np.mean(values) for name, values in right.items()}
            figures = ", ".join(f"{name} {value:.1f}" for name, value in row.items())
            print(f"{person.parent.name}/{person.name}, {len(right['fixed'])} trials: {figures}")
            for name, value in row.items():
                table[name].append(value)
    print(f"fixed: {np.mean(table['fixed']):.1f}")
    for name in ("learning", "retrained"):
        gain = stats.ttest_rel(table[name], table["fixed"]).confidence_interval()
        print(f"{name}: {np.mean(table[name]):.1f}, gain {gain.low:+.1f} to {gain.high:+.1f} (95%)")


if __name__ == "__main__":
    main()
