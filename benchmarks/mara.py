"""MARA's weights, its error on labelled components, and its choices beside ICLabel's.

    python benchmarks/mara.py learn fv_training_MARA.mat [--write]
    python benchmarks/mara.py compare EEGMMIDB_FOLDER eeglab_data.set

The labelled components are in github.com/irenne/MARA. `compare` needs mne-icalabel and
onnxruntime, and gives both classifiers the same components.
"""

import argparse
import json
import re
import warnings
from pathlib import Path

import mne
import numpy as np
from scipy.io import loadmat
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import cohen_kappa_score, roc_auc_score
from sklearn.model_selection import KFold

from calibration.training.ica import mara
from rtbci.recordings import read_recording

CREDIT = (
    "Learned from 1,290 independent components labelled by I. Winkler, S. Haufe, M. Tangermann "
    "and colleagues (Behavioral and Brain Functions 7:30, 2011; github.com/irenne/MARA)."
)
SIZES, DRAWS = (4, 8, 12, 16, 24, 32, 48, 64, 104), 20
CAPS = {
    "10-20": "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2",
    "OpenBCI": "Fp1 Fp2 C3 C4 P7 P8 O1 O2 F7 F8 F3 F4 T7 T8 P3 P4",
    "spread": "Fp1 Fp2 F3 F4 T7 C3 Cz C4 T8 P3 P4 Oz",
    "motor": "FC3 FCz FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP4",
    "Cyton": "Fp1 Fp2 C3 C4 P7 P8 O1 O2",
    "small": "C3 Cz C4 Pz",
}


def modern_name(name):
    """The 10-05 name of an electrode between the rows of the Berlin cap."""
    if not (match := re.fullmatch(r"(CCP|CFC|FAF|FFC|PCP|PPO|OPO|OI)(\d)", name)):
        return name
    row = {"CFC": "FCC", "FAF": "AFF", "PCP": "CPP", "OPO": "POO"}.get(match[1], match[1])
    if int(match[2]) > 6:
        row = {"CCP": "TTP", "FCC": "FTT", "FFC": "FFT", "CPP": "TPP"}.get(row, row)
    return f"{row}{match[2]}h"


def learn(arguments):
    given = loadmat(arguments.paths[0], simplify_cells=True)["fv_tr"]
    names, artefact = [modern_name(name) for name in given["clab"]], given["labels"][0] == 0
    temporal = given["x"][2:].T.copy()
    temporal[:, 1] = temporal[:, 1].clip(*mara.LAMBDA_LIMITS)

    def features(rows):
        spatial = mara.pattern_features(given["pattern"][rows], [names[row] for row in rows])
        return np.hstack([spatial, temporal])

    rng = np.random.default_rng(0)
    drawn = {n: [features(rng.permutation(len(names))[:n]) for _ in range(DRAWS)] for n in SIZES}

    def fit(chosen):
        weights = {}
        for size, caps in drawn.items():
            fitted = LogisticRegression(C=1 / DRAWS, solver="newton-cholesky").fit(
                np.concatenate([cap[chosen] for cap in caps]), np.tile(artefact[chosen], DRAWS)
            )
            weights[str(size)] = np.append(fitted.coef_, fitted.intercept_).round(3).tolist()
        return weights

    # The file does not name the people. Unshuffled folds keep most of each one's together.
    folds = [(fit(training), test) for training, test in KFold(10).split(artefact)]
    caps = {"all": names, "10-10": [name for name in names if not name.endswith("h")]}
    for title, cap in (caps | {title: text.split() for title, text in CAPS.items()}).items():
        table = features([names.index(name) for name in cap])
        odds = np.concatenate([mara.log_odds(table[test], len(cap), w) for w, test in folds])
        print(f"{title:8} {len(cap):3} channels: {np.mean((odds > 0) != artefact):.1%} wrong")
    alike = np.corrcoef(features(range(len(names)))[:, 0], given["x"][0])[0, 1]
    print(f"current density against the published: r = {alike:.2f}")
    if arguments.write:
        rows = ",\n".join(f'  "{n}": {json.dumps(w)}' for n, w in fit(slice(None)).items())
        columns = json.dumps([*mara.FEATURES, "bias"])
        text = f'{{"credit": "{CREDIT}",\n "columns": {columns},\n "weights": {{\n{rows}\n}}}}\n'
        Path(mara.__file__).with_suffix(".json").write_text(text, encoding="utf-8")


def judge(paths, keep=None):
    """MARA's probabilities, ICLabel's classes, and the share of mu power that MARA keeps."""
    from mne_icalabel import label_components

    recordings = [read_recording(path) for path in paths]
    names, sfreq = keep or recordings[0].names("eeg"), recordings[0].sfreq
    rows = [[channel.name for channel in recordings[0].channels].index(name) for name in names]
    info = mne.create_info(names, sfreq, "eeg").set_montage("standard_1005")
    runs = [mne.io.RawArray(r.read(0, r.n_samples)[rows] * 1e-6, info) for r in recordings]
    raw = mne.concatenate_raws([run.filter(1.0, mara.MARA.band[1]) for run in runs])
    raw.set_eeg_reference()
    count = min(mara.MOST_COMPONENTS, len(names) - 1)
    ica = mne.preprocessing.ICA(count, max_iter=200, rng=0).fit(raw, decim=2)
    sources = ica.get_sources(raw).get_data()[None]
    ours = mara.artefact_probabilities(ica.get_components(), sources, sfreq, names)
    cleaned = ica.apply(raw.copy(), exclude=np.flatnonzero(ours > 0.5))
    after, before = (r.pick(["C3", "C4"]).filter(8, 13).get_data() for r in (cleaned, raw.copy()))
    return ours, label_components(raw, ica, "iclabel")["labels"], [after.var() / before.var()]


def compare(arguments):
    folder, eeglab = arguments.paths
    people = [[folder / f"S{s:03d}/S{s:03d}R{r:02d}.edf" for r in (4, 8, 12)] for s in range(1, 21)]
    sets = {"EEGLAB": [judge([eeglab])], "PhysioNet": [judge(paths) for paths in people]}
    for title in ("10-20", "spread", "Cyton", "small"):
        sets[f"PhysioNet, {title}"] = [judge(paths, CAPS[title].split()) for paths in people]
    for title, results in sets.items():
        ours, theirs, mu = (np.concatenate(part) for part in zip(*results, strict=True))
        named, artefact = theirs != "other", theirs != "brain"
        pair = artefact[named], ours[named] > 0.5
        print(
            f"{title}: where ICLabel names a class, {np.mean(pair[0] == pair[1]):.0%} agree, kappa "
            f"{cohen_kappa_score(*pair):.2f}, AUC {roc_auc_score(pair[0], ours[named]):.2f}"
        )
        print(f"  mu kept at C3 and C4: median {np.median(mu):.0%}, under half in {sum(mu < 0.5)}")
        for kind in np.unique(theirs):
            removed = ours[theirs == kind] > 0.5
            print(f"  {kind}: MARA removes {removed.sum()} of {len(removed)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=("learn", "compare"))
    parser.add_argument("paths", type=Path, nargs="+")
    parser.add_argument("--write", action="store_true", help="replace the shipped weights")
    arguments = parser.parse_args()
    mne.set_log_level("error")
    warnings.simplefilter("ignore")  # ICLabel would prefer Infomax, and a band up to 100 Hz.
    {"learn": learn, "compare": compare}[arguments.what](arguments)
