"""Fusion on PhysioNet subjects 1-20, with the prior leaving each subject out.

    python benchmarks/fusion.py FOLDER [accuracy] [ablation] [montages] [robustness]

FOLDER holds S001/S001R04.edf and so on. Scenario 1 trains on run 4 and tests on 8 and 12;
scenario 2 trains on 4 and 8 and tests on 12. Every trial counts, withheld or not.
"""

import sys
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

from calibration.training import TrainingOptions, train
from rtbci import EngineOptions, read_recording
from rtbci.engine import decode_recording
from rtbci.recordings import Event, Recording
from rtbci.recordings.channels import head_position

BASE = TrainingOptions(classes={"left": ["T1"], "right": ["T2"]}, folds=0, continuous=False)
CASES = [(subject, scenario) for scenario in (1, 2) for subject in range(1, 21)]
BEFORE, AFTER = 320, 700


@cache
def runs(subject):
    folder = Path(sys.argv[1], f"S{subject:03d}")
    lazy = [read_recording(folder / f"{folder.name}R{run:02d}.edf") for run in (4, 8, 12)]
    return [edited(run, run.read(0, run.n_samples).astype(np.float32)) for run in lazy]


def edited(run, samples):
    return Recording.from_array(samples, run.sfreq, run.channels, run.events, name=run.name)


def cues(run):
    return [event for event in run.events if event.label != "T0"]


def fit(prepare=lambda run: run, **changes):
    options = replace(BASE, **changes)
    return {(s, k): train([prepare(run) for run in runs(s)[:k]], options) for s, k in CASES}


def decide(models, tests=lambda subject, scenario: runs(subject)[scenario:], **options):
    engine = EngineOptions(**options)
    return {
        case: [d for run in tests(*case) for d in decode_recording(models[case], run, engine)]
        for case in CASES
    }


def show(name, decisions):
    scores = [100 * np.mean([d.best == d.truth for d in decisions[case]]) for case in CASES]
    first, second = np.reshape(scores, (2, -1))
    error = np.std((first + second) / 2, ddof=1) / np.sqrt(len(first))
    figures = f"{first.mean():.1f} | {second.mean():.1f} | {np.mean(scores):.1f} ± {error:.1f}"
    print(f"| {name} | {figures} |", flush=True)
    return [decision for case in CASES for decision in decisions[case]]


@cache
def fusion():
    """As `train` makes it, with probabilities calibrated by cross-validation."""
    return fit(folds=5)


def accuracy():
    pooled = show("fusion", decide(fusion()))
    for method in ("csp", "tangent"):
        show(method, decide(fit(method=method)))
    print(f"withheld: {sum(d.command is None for d in pooled)} of {len(pooled)}")
    confidence = np.array([max(d.probabilities.values(), default=0) for d in pooled])
    order = np.argsort(-confidence)
    correct = np.array([d.best == d.truth for d in pooled])
    for coverage in (100, 75, 50, 25, 10):
        kept = order[: len(order) * coverage // 100]
        figures = f"{confidence[kept].mean():.1%} | {correct[kept].mean():.1%}"
        print(f"| {coverage}% | {confidence[kept].min():.2f} | {figures} |")
    early = show("early 0.8", decide(fusion(), early=0.8))
    print(f"  mean wait {np.mean([d.decided_after for d in early]):.2f} s")
    show("learning from labels", decide(fusion(), learn=True))


def ablation():
    show("no drift correction", decide(fusion(), adapt=False))
    for option in ("use_triplets", "use_mirror", "use_covariance"):
        show(f"{option}=false", decide(fit(method_options={option: False})))
    show("no prior", decide(fit(method_options={"prior": "none"})))


def montages():
    for channels in ("C3,Cz,C4", "FC3,FC4,C3,Cz,C4,CP3,CPz,CP4"):
        for prior in ("default", "none"):
            models = fit(channels=channels, method_options={"prior": prior})
            show(f"{channels}, prior {prior}", decide(models))


def spliced(subject, scenario, arrange):
    """The test trials, each with the rest before it, joined into one run in another order."""
    trials = [(run, cue) for run in runs(subject)[scenario:] for cue in cues(run)]
    trials = [trials[index] for index in arrange([cue.label for _, cue in trials])]
    pieces = [run.read(cue.sample - BEFORE, cue.sample + AFTER) for run, cue in trials]
    pieces = [np.pad(p, ((0, 0), (0, BEFORE + AFTER - p.shape[1])), "edge") for p in pieces]
    events = [Event(i * (BEFORE + AFTER) + BEFORE, cue.label) for i, (_, cue) in enumerate(trials)]
    return [Recording.from_array(np.hstack(pieces), 160, trials[0][0].channels, events)]


def glancing(run, direction):
    """100 µV steps of opposite sign on the two sides of the Fp, AF, F and FT rows."""
    names, samples = run.names("eeg"), run.read(0, run.n_samples)
    frontal = np.array([name.startswith(("F", "AF")) and name[:2] != "FC" for name in names])
    side = np.sign(np.round([head_position(name)[0] for name in names], 2))
    for cue in cues(run):
        step = 100 * direction * (1 if cue.label == "T2" else -1) * side * frontal
        samples[:, cue.sample + 40 : cue.sample + 600] += step[:, None]
    return edited(run, samples)


def robustness():
    def in_order(arrange, **options):
        return decide(fusion(), lambda *case: spliced(*case, arrange), **options)

    for seed, learn in product(range(3), (False, True)):
        shuffle = np.random.default_rng(seed).permutation
        order = in_order(lambda labels, shuffle=shuffle: shuffle(len(labels)), learn=learn)
        show(f"random order {seed}" + ", learning from labels" * learn, order)
    for label in ("T1", "T2"):
        # A subject has 7 to 16 test trials of a class, so they repeat to make twenty.
        def twenty(labels, label=label):
            return np.resize(np.flatnonzero(np.array(labels) == label), 20)

        show(f"twenty {label} in a row", in_order(twenty))
    misled = decide(
        fit(lambda run: glancing(run, 1), folds=0),
        lambda subject, scenario: [glancing(run, -1) for run in runs(subject)[scenario:]],
    )
    pairs = zip(show("eye steps", misled), show("clean", decide(fusion())), strict=True)
    print(f"  commands changed: {np.mean([a.command != b.command for a, b in pairs]):.1%}")


if __name__ == "__main__":
    for part in sys.argv[2:] or ("accuracy", "ablation", "montages", "robustness"):
        globals()[part]()
