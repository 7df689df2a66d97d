"""The continuous decoder on real EEG: accuracy against time from the cue, and false commands.

    python benchmarks/continuous.py FOLDER [--method M] [--evidence 2 4]

FOLDER holds eegmmidb/S001/S001R01.edf and so on, and formats/gdf/graz_left_right.gdf. Every model
is tested on EEG that it was not trained on. An estimate without probabilities counts as wrong.
"""

import argparse
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from calibration.training import TrainingOptions, train
from rtbci import RtbciWarning, read_recording
from rtbci.engine import EngineOptions, decode_recording
from rtbci.model import Model
from rtbci.recordings import Recording
from simulators.sessions import simulate_recording

TIMES = (0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0)
SUBJECTS = range(1, 21)


@dataclass
class Case:
    """Imagery lasts `imagery` seconds, and the `pause` seconds before each cue are rest."""

    name: str
    model: Model
    test: Recording
    imagery: float
    pause: float
    baselines: list[Recording]
    decoded: dict = field(default_factory=dict)

    @property
    def cues(self):
        known, sfreq = self.model.cues, self.test.sfreq
        return [(e.sample / sfreq, known[e.label]) for e in self.test.events if e.label in known]

    def estimates(self, recording, **options):
        if (key := (id(recording), *options.items())) not in self.decoded:
            uncued = replace(recording, events=())
            self.decoded[key] = list(decode_recording(self.model, uncued, EngineOptions(**options)))
        return self.decoded[key]


def part(recording, start, stop):
    events = [
        replace(event, sample=event.sample - start)
        for event in recording.events
        if start <= event.sample < stop
    ]
    samples = recording.read(start, stop)
    return Recording.from_array(samples, recording.sfreq, recording.channels, events)


def graz(folder, options):
    whole = read_recording(folder / "formats/gdf/graz_left_right.gdf")
    middle = [event.sample for event in whole.events if event.label == "768"][20] - 256
    model = train([part(whole, 0, middle)], options)
    return Case("Graz", model, part(whole, middle, whole.n_samples), 5.0, 3.0, [])


def physionet(folder, subject, options):
    def runs(*numbers):
        name = f"S{subject:03d}"
        paths = (folder / "eegmmidb" / name / f"{name}R{number:02d}.edf" for number in numbers)
        return [read_recording(path) for path in paths if path.exists()]

    model = train(runs(4, 8), replace(options, classes={"left": ["T1"], "right": ["T2"]}))
    return Case(f"S{subject:03d}", model, runs(12)[0], 4.1, 3.0, runs(1, 2))


def simulated(options):
    model = train([simulate_recording(baseline=20, seed=1)], options)
    resting = simulate_recording(cues=["rest"], baseline=600, seed=3)
    return Case("Simulated", model, simulate_recording(seed=2), 4.0, 1.5, [resting])


def accuracy_by_time(case):
    """At each time, the share of cues at which the window ending then favours the cued class."""
    estimates = case.estimates(case.test, self_paced=True, evidence=None)
    ends = np.array([estimate.time for estimate in estimates])

    def correct(time, label):
        given = estimates[np.abs(ends - time).argmin()].probabilities
        return given is not None and max(given, key=given.get) == label

    return [np.mean([correct(cue + time, label) for cue, label in case.cues]) for time in TIMES]


def count_commands(case, evidence):
    """Trials whose first command is right and wrong; then false commands and seconds of rest."""

    def commands(recording):
        estimates = case.estimates(recording, self_paced=True, evidence=evidence)
        return [estimate for estimate in estimates if estimate.command]

    given, right, wrong, false = commands(case.test), 0, 0, 0
    for cue, label in case.cues:
        # Windows go on holding imagery for a second after it ends.
        if during := [e.command for e in given if cue < e.time <= cue + case.imagery + 1]:
            right, wrong = right + (during[0] == label), wrong + (during[0] != label)
        false += sum(cue - case.pause < e.time <= cue for e in given)
    counts = [len(case.cues), right, wrong, false, case.pause * len(case.cues)]
    resting = sum(len(commands(baseline)) for baseline in case.baselines)
    return np.array([*counts, resting, sum(baseline.duration for baseline in case.baselines)])


def rate(count, seconds):
    return f"{60 * count / seconds:.2f} ({count:.0f} in {seconds:.0f} s)" if seconds else "-"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--method", default=TrainingOptions.method)
    parser.add_argument("--evidence", type=float, nargs="+", default=[None])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", RtbciWarning)
    options = TrainingOptions(method=arguments.method, folds=0)
    people = [physionet(arguments.folder, subject, options) for subject in SUBJECTS]
    groups = {case.name: [case] for case in [graz(arguments.folder, options)]}
    groups |= {case.name: [case] for case in people if case.baselines}
    groups[f"PhysioNet, all {len(people)}"] = people
    groups["Virtual participant"] = [simulated(options)]

    print(f"Accuracy of the window that ends this long after the cue, in % ({arguments.method})")
    print(f"{'':20}" + "".join(f"{time:6.1f}" for time in TIMES))
    for name, cases in groups.items():
        mean = np.mean([accuracy_by_time(case) for case in cases], axis=0)
        print(f"{name:20}" + "".join(f"{100 * value:6.0f}" for value in mean))
    for evidence in arguments.evidence:
        print(f"\nSelf-paced, --evidence {evidence or 'default'}: first and false commands")
        print(f"{'':20}{'trials':>7}{'right':>7}{'wrong':>7}{'before cues':>24}{'baselines':>24}")
        for name, cases in groups.items():
            total = sum(count_commands(case, evidence) for case in cases)
            counts = "".join(f"{count:7.0f}" for count in total[:3])
            print(f"{name:20}{counts}{rate(*total[3:5]):>24}{rate(*total[5:]):>24}")


if __name__ == "__main__":
    main()
