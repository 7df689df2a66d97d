"""How much of the glance at the cue ICA leaves, in PhysioNet runs that it was not fitted on.

python benchmarks/eye_removal.py EEGMMIDB_FOLDER
"""

import sys
from pathlib import Path

import numpy as np

from calibration.training import TrainingOptions
from calibration.training.fitting import fit_spatial
from calibration.training.trials import ICA_BAND, collect_trials
from rtbci.recordings import read_recording

OPTIONS = TrainingOptions(
    classes={"left": ["T1"], "right": ["T2"]}, method="erp-csp", ica=True, common_average=False
)


def measure(folder: Path, subject: int) -> tuple[int, float]:
    """The components removed, and the share left of left minus right at (F7 + AF7) − (F8 + AF8)."""
    paths = [folder / f"S{subject:03d}/S{subject:03d}R{run:02d}.edf" for run in (4, 8, 12)]
    trials = collect_trials([read_recording(path) for path in paths], OPTIONS)
    last_run = np.array([cue.recording == 2 for cue in trials.cues])
    matrix = fit_spatial(trials.take(np.flatnonzero(~last_run)), OPTIONS).matrix
    unseen = trials.take(np.flatnonzero(last_run))
    slow = unseen.signals[:, unseen.bands.index(ICA_BAND)]
    response = slow[unseen.labels == "left"].mean(0) - slow[unseen.labels == "right"].mean(0)
    response -= response[:, : round(-unseen.tmin * unseen.sfreq)].mean(axis=1, keepdims=True)
    sideways = 1.0 * np.isin(unseen.inputs, ["F7", "AF7"]) - np.isin(unseen.inputs, ["F8", "AF8"])
    left = np.linalg.norm(sideways @ matrix @ response) / np.linalg.norm(sideways @ response)
    return round(len(matrix) - np.trace(matrix)), float(left)


if __name__ == "__main__":
    shares = []
    for subject in range(1, 21):
        removed, share = measure(Path(sys.argv[1]), subject)
        print(f"subject {subject:2}: {removed} components removed, {share:4.0%} left")
        shares.append(share)
    print(f"median {np.median(shares):.0%}, from {min(shares):.0%} to {max(shares):.0%}")
