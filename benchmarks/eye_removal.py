"""How much of the glance at the cue ICA leaves, in PhysioNet runs that it was not fitted on.

python benchmarks/eye_removal.py EEGMMIDB_FOLDER [eyes|mara]
"""

import sys
from pathlib import Path

import numpy as np

from calibration.training import TrainingOptions
from calibration.training.fitting import fit_cleaning
from calibration.training.trials import collect_trials
from rtbci.recordings import read_recording

RUNS = (4, 8, 12)


def measure(folder: Path, subject: int, select: str) -> list[float]:
    """The share left of left minus right at (F7 + AF7) − (F8 + AF8), with each run held out."""
    classes = {"left": ["T1"], "right": ["T2"]}
    options = TrainingOptions(classes=classes, method="erp-csp", ica=True, ica_select=select)
    paths = [folder / f"S{subject:03d}/S{subject:03d}R{run:02d}.edf" for run in RUNS]
    trials, shares = collect_trials([read_recording(path) for path in paths], options), []
    sideways = 1.0 * np.isin(trials.inputs, ["F7", "AF7"]) - np.isin(trials.inputs, ["F8", "AF8"])
    for run in range(len(RUNS)):
        held_out = np.array([cue.recording == run for cue in trials.cues])
        matrix, _ = fit_cleaning(trials.take(np.flatnonzero(~held_out)), options)
        unseen = trials.take(np.flatnonzero(held_out))
        slow = unseen.signals[:, unseen.bands.index((0.0, 30.0))]
        response = slow[unseen.labels == "left"].mean(0) - slow[unseen.labels == "right"].mean(0)
        response -= response[:, : round(-unseen.tmin * unseen.sfreq)].mean(axis=1, keepdims=True)
        before, after = sideways @ response, sideways @ matrix @ response
        shares.append(float(np.linalg.norm(after) / np.linalg.norm(before)))
    return shares


if __name__ == "__main__":
    every = []
    for subject in range(1, 21):
        every.append(measure(Path(sys.argv[1]), subject, [*sys.argv, "eyes"][2]))
        print(f"subject {subject:2}:", *(f"{share:4.0%}" for share in every[-1]), "left")
    print(f"median {np.median(every):.0%}, from {np.min(every):.0%} to {np.max(every):.0%}")
