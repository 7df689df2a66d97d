import mne
import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline

import rtbci
from calibration.training import TrainingOptions, train
from rtbci.decoders.selection import FisherSelector
from simulators.imagery import PATTERNS

# Olcay, Özgören and Karaçalı (2021), table 6: latency and lag in milliseconds of Fpz-FT7 for the
# left fist and of Fp2-F8 for the right.
PUBLISHED = {
    1: ((0, 0), (0, 0)),
    2: ((1912, 0), (31.3, 0)),
    4: ((31, 6.25), (0, -6.25)),
    6: ((231, 0), (0, 0)),
    7: ((0, 0), (0, 0)),
    15: ((118.8, 0), (12.5, 0)),
    18: ((0, 0), (0, -6.25)),
    20: ((225, -6.25), (12.5, -6.25)),
}


@pytest.fixture(scope="module")
def planted():
    trials = np.random.default_rng(0).normal(size=(30, 4, 408)) * 10
    labels = np.arange(30) % 2
    trials[labels == 0, 1, 108:208] = trials[labels == 0, 0, 100:200]
    trials[labels == 1, 3, 195:295] = trials[labels == 1, 2, 200:300]
    return trials, labels


@pytest.mark.parametrize("as_epochs", [False, True])
def test_features_work_in_a_cross_validated_pipeline(planted, as_epochs):
    trials, labels = planted
    if as_epochs:
        info = mne.create_info(4, 160.0, "eeg")
        trials = mne.EpochsArray(trials * 1e-6, info, tmin=-0.125, verbose=False)
    pipeline = make_pipeline(rtbci.TripletFeatures(160.0), FisherSelector(), LogisticRegression())
    assert cross_val_score(pipeline, trials, labels, cv=KFold(3)).mean() == 1.0


def test_there_is_a_feature_for_every_class_and_pair(planted):
    features = rtbci.TripletFeatures(160.0).fit(*planted)
    assert features.transform(planted[0]).shape == (30, 12)
    assert features.triplets_.lag[[0, 11]] * 160 == pytest.approx([8, -5])
    with pytest.raises(rtbci.UserError, match="4 channels"):
        features.transform(planted[0][:, :3])


@pytest.mark.parametrize("measure", ["cosine", "linear-mi"])
def test_the_virtual_participants_couplings_are_found(calibration_recording, measure):
    options = TrainingOptions(method="triplet", measure=measure, folds=0, continuous=False)
    rows = {(r.label, r.pair): r for r in train([calibration_recording], options).triplets()}
    for label in ("left", "right"):
        (coupling,) = PATTERNS[label].couplings
        row = rows[label, (coupling.first, coupling.second)]
        assert row.selected
        assert row.lag == pytest.approx(coupling.lag, abs=0.0041)
        assert coupling.latency - 0.15 <= row.latency <= coupling.latency + coupling.duration - 0.3


def test_most_published_triplets_are_matched(physionet):
    options = TrainingOptions(
        classes={"left": ["T1"], "right": ["T2"]},
        method="triplet",
        channels="all",
        folds=0,
        continuous=False,
    )
    matched = 0
    for subject, published in PUBLISHED.items():
        model = train([rtbci.read_recording(physionet(subject, run)) for run in (4, 8)], options)
        rows = {(row.label, row.pair): row for row in model.triplets()}
        found = rows["left", ("Fpz", "FT7")], rows["right", ("Fp2", "F8")]
        matched += sum(
            abs(row.latency * 1e3 - latency) <= 150 and abs(row.lag * 1e3 - lag) <= 6.26
            for row, (latency, lag) in zip(found, published, strict=True)
        )
    print(f"{matched} of 16 matched")
    assert matched >= 9
