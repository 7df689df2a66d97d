"""`rtbci.Classifier` on epochs beside `predict` on whole files: PhysioNet subjects 1-20.

    python benchmarks/classifier.py FOLDER

FOLDER holds S001/S001R04.edf and so on. It trains on runs 4 and 8, and tests on run 12.
"""

import sys
from pathlib import Path

import mne
import numpy as np

import rtbci

CLASSES = {"left": ["T1"], "right": ["T2"]}


def cut(raw):
    events, codes = mne.events_from_annotations(raw, {"T1": 1, "T2": 2})
    return mne.Epochs(raw, events, codes, 0, 4 - 1 / 160, baseline=None, preload=True)


def accuracies(subject):
    paths = [
        Path(sys.argv[1], f"S{subject:03d}", f"S{subject:03d}R{r:02d}.edf") for r in (4, 8, 12)
    ]
    *training, test = (mne.io.read_raw(path, preload=True) for path in paths)
    model = rtbci.train(training, classes=CLASSES, folds=0)
    whole = np.mean([d.best == d.truth for d in rtbci.decode_recording(model, test)])
    seen, unseen = [cut(raw) for raw in training], cut(test)
    labels = np.concatenate([epochs.events[:, 2] for epochs in seen])
    classifier = rtbci.Classifier(classes=CLASSES).fit(seen, labels)
    assert subject - 1 not in classifier.model_.decoder.prior_people_
    return whole, *(
        classifier.set_params(adapt=adapt).score(unseen, unseen.events[:, 2])
        for adapt in (False, True)
    )


if __name__ == "__main__":
    mne.set_log_level("error")
    scores = 100 * np.array([accuracies(subject) for subject in range(1, 21)])
    for name, own in zip(("predict", "Classifier", "with adapt=True"), scores.T, strict=True):
        error = np.std(own - scores[:, 0], ddof=1) / np.sqrt(len(own))
        print(f"{name}: {own.mean():.1f}% (standard error of the difference {error:.1f})")
