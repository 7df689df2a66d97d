from dataclasses import replace

import numpy as np
import pytest

from calibration.priors import build_prior, with_physionet_names
from calibration.training import TrainingOptions, train
from rtbci import UserError, load_model, read_recording
from rtbci.decoders.fusion.prior import SHIPPED, Prior
from rtbci.engine import decode_recording
from rtbci.recordings import Recording
from simulators.sessions import simulate_recording

QUICK = TrainingOptions(folds=0, continuous=False)
PHYSIONET = replace(QUICK, classes={"left": ["T1"], "right": ["T2"]})


def people_used(recording, options=QUICK):
    return train([recording], options).decoder.prior_people_


def test_the_shipped_prior_credits_its_data_and_knows_its_people():
    prior = Prior.load(SHIPPED)
    assert "ODC-By" in prior.credit
    assert prior.names == [f"S{subject:03d}" for subject in range(1, 21)]


def test_it_applies_only_to_left_and_right_over_the_hand_areas(test_recording):
    assert people_used(test_recording, replace(QUICK, channels="C3,Cz,C4"))
    assert not people_used(test_recording, replace(QUICK, channels="P3,Pz,P4"))
    assert not people_used(test_recording, replace(QUICK, classes={"a": ["left"], "b": ["right"]}))
    assert not people_used(test_recording, replace(QUICK, method_options={"prior": "none"}))


def test_it_gives_way_to_a_user_whose_brain_disagrees():
    swapped = {"left": ["right"], "right": ["left"]}
    options = replace(QUICK, classes=swapped, method_options={"use_triplets": False})
    test, shares = simulate_recording(trials_per_class=10, seed=2, skill=0.5), []
    for count in (3, 50):
        model = train([simulate_recording(trials_per_class=count, seed=1, skill=0.5)], options)
        shares.append(model.decoder.evidence_.readout.prior_share)
    assert shares[1] < shares[0]
    assert np.mean([d.best == d.truth for d in decode_recording(model, test)]) >= 0.9


def test_a_lab_builds_its_own_and_the_model_does_not_need_the_file(cli, tmp_path):
    for seed, name in enumerate(["one", "two"]):
        cli("simulate", "-o", tmp_path / name / "run.xdf", "--trials", 10, "--seed", seed)
    prior, model = tmp_path / "lab.prior", tmp_path / "m.rtbci"
    people = tmp_path / "one", f"second={tmp_path / 'two' / '*.xdf'}"
    (built,) = cli("prior", *people, "-o", prior, "--credit", "Our lab.", "--json").records
    assert built["people"] == ["person 1", "second"]
    trained = cli("train", tmp_path / "one" / "run.xdf", "--prior", prior, "-o", model)
    assert "Our lab." in trained.stdout
    prior.unlink()
    assert load_model(model).decoder.prior_people_ == [1]


def test_a_model_is_not_a_prior(model_path):
    with pytest.raises(UserError, match="not an rtbci prior"):
        Prior.load(model_path)


@pytest.mark.parametrize("subject", [4, 13])
def test_the_user_is_left_out_even_under_another_name(physionet, subject):
    recording = read_recording(physionet(subject, 4))
    samples = recording.read(0, recording.n_samples)
    samples += np.random.default_rng(0).normal(size=samples.shape)
    disguised = Recording.from_array(samples, 160, recording.channels, recording.events)
    others = [row for row in range(20) if row != subject - 1]
    assert people_used(recording, PHYSIONET) == people_used(disguised, PHYSIONET) == others


def test_the_shipped_prior_is_what_the_code_builds(physionet):
    recordings = [with_physionet_names(read_recording(physionet(2, run))) for run in (4, 6, 8, 12)]
    rebuilt, shipped = build_prior({"S002": recordings}), Prior.load(SHIPPED)
    assert rebuilt.ids[0] == shipped.ids[1]
    for contrast, patterns in shipped.patterns.items():
        assert rebuilt.patterns[contrast][0] == pytest.approx(patterns[1], abs=1e-2)
