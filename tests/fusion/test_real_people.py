"""Guards of the headline accuracy, on enough real trials to notice a broken part."""

from dataclasses import replace

import numpy as np
import pytest

from calibration.training import TrainingOptions, train
from rtbci import Decision, EngineOptions, load_model, read_recording
from rtbci.engine import decode_recording
from rtbci.recordings import Event, Recording

pytestmark = pytest.mark.filterwarnings("ignore::rtbci.errors.RtbciWarning")
CLASSES = {"left": ["T1", "left"], "right": ["T2", "right"]}
QUICK = TrainingOptions(classes=CLASSES, folds=0, method_options={"use_triplets": False})


def accuracy(model, recordings):
    return np.mean([d.best == d.truth for r in recordings for d in decode_recording(model, r)])


def test_physionet_after_fifteen_trials(physionet):
    """Without its prior, the decoder gets about 63% here."""
    scores = []
    for subject in range(1, 21):
        first, *later = (read_recording(physionet(subject, run)) for run in (4, 8, 12))
        model = train([first], replace(QUICK, continuous=False))
        assert subject - 1 not in model.decoder.prior_people_
        scores.append(accuracy(model, later))
    assert np.mean(scores) >= 0.675


@pytest.mark.parametrize(("person", "least"), [("graz/p9", 0.8), ("riken/p3", 0.84)])
def test_the_starter_decodes_and_steers_people_from_other_labs(data, person, least):
    if not (path := data / "field" / person / "day1-run1_raw.fif").exists():
        pytest.skip("The recordings from other labs are not there")
    options = EngineOptions(continuous=True)
    results = list(decode_recording(load_model("starter"), read_recording(path), options))
    decisions = [result for result in results if isinstance(result, Decision)]
    estimates = [r for r in results if not isinstance(r, Decision) and r.probabilities]
    pushes = [
        sum(e.probabilities[d.truth] - 0.5 for e in estimates if 1 < e.time - d.onset <= 3)
        for d in decisions
    ]
    assert np.mean([d.best == d.truth for d in decisions]) >= least
    assert np.mean(np.array(pushes) > 0) >= least - 0.05


@pytest.mark.parametrize("subject", [2, 7, 15])
def test_a_renamed_cropped_file_of_two_channels_is_left_out_of_the_prior(physionet, subject):
    whole, start = read_recording(physionet(subject, 8)), 4321
    samples = whole.read(start, whole.n_samples)[
        [whole.names("eeg").index(n) for n in ("C4", "C3")]
    ]
    events = [Event(e.sample - start, e.label) for e in whole.events if e.sample >= start]
    cropped = Recording.from_array(2 * samples, 160, ["C4", "C3"], events, name="anonymous")
    people = train([cropped], QUICK).decoder.prior_people_
    assert people == [row for row in range(20) if row != subject - 1]
