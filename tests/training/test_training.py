from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

from calibration.training import TrainingOptions, train
from calibration.training.labels import choose_classes, find_cues
from calibration.training.validation import chance_threshold, contiguous_folds
from rtbci import progress, read_recording
from rtbci.recordings import Event, Recording
from simulators.sessions import simulate_recording

QUICK = TrainingOptions(folds=0, continuous=False)


def edited(recording, edit):
    samples = recording.read(0, recording.n_samples)
    cues = [event for event in recording.events if event.label in ("left", "right")]
    edit(samples, recording.names("eeg").index, cues)
    return Recording.from_array(samples, recording.sfreq, recording.channels, recording.events)


def with_markers(*labels):
    events = [Event(index, label) for index, label in enumerate(labels)]
    return Recording.from_array(np.zeros((2, 99)), 160, ["C3", "C4"], events)


def test_common_names_and_graz_codes_are_recognised():
    recordings = [with_markers("768", "769", "Right_Hand", "771.0", "800")]
    cues = find_cues(recordings, choose_classes(recordings, None))
    assert [cue.label for cue in cues] == ["left", "right", "feet"]


def test_aborted_trials_are_dropped_and_targets_count():
    labels = "left", "trial_end", "trial_aborted", "right", "trial_aborted", "target:right", "go"
    cues = find_cues([with_markers(*labels)], {"left": ["left"], "right": ["right", "T2"]})
    assert [(cue.sample, cue.label) for cue in cues] == [(0, "left"), (5, "right")]


@given(st.lists(st.integers(3, 25), min_size=2, max_size=4), st.booleans(), st.integers(1, 10))
def test_folds_test_each_trial_once_and_train_on_every_class(counts, blocked, n_folds):
    labels = np.repeat(np.arange(len(counts)), counts)
    labels = labels if blocked else np.random.default_rng(0).permutation(labels)
    folds = contiguous_folds(labels, n_folds)
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(len(labels)))
    for training, test in folds:
        assert not set(training) & set(test)
        assert np.bincount(labels[training], minlength=len(counts)).min() >= 2


def test_folds_are_stretches_of_time():
    tests = [list(test) for _, test in contiguous_folds(np.arange(20) % 2, 5)]
    assert tests == np.arange(20).reshape(5, 4).tolist()


@pytest.mark.parametrize(("n_trials", "n_classes"), [(30, 2), (40, 2), (80, 4)])
def test_chance_threshold_is_the_first_significant_accuracy(n_trials, n_classes):
    correct = round(chance_threshold(np.arange(n_trials) % n_classes) * n_trials)
    tail = binom(n_trials, 1 / n_classes).sf
    assert tail(correct - 1) < 0.05 <= tail(correct - 2)


@pytest.mark.parametrize("method", ["triplet", "fusion"])
def test_cross_validation_finds_nothing_where_there_is_nothing(method):
    confidence, accuracies = [], []
    for seed in range(4, 10):
        recording = simulate_recording(skill=0, seed=seed, channels=13)
        figures = train([recording], TrainingOptions(method=method, continuous=False)).training
        accuracies.append(figures["cv_accuracy"])
        confidence += [max(p["probabilities"].values()) for p in figures["predictions"]]
    # A single recording passes its threshold now and then. The mean of six varies by 0.04.
    assert np.mean(accuracies) < 0.6
    assert np.mean(confidence) < 0.62


def test_artefact_trials_and_bad_channels_are_rejected_with_reasons(calibration_recording):
    def spoil(samples, row, cues):
        rng = np.random.default_rng(0)
        samples[row("C1")] = 187_500
        samples[row("C6")] = rng.normal(size=samples.shape[1]) * 2000
        samples[row("C3"), cues[2].sample + 300] += 5000
        samples[:, cues[7].sample - 375 : cues[7].sample + 1000] *= 3.3

    recording = edited(calibration_recording, spoil)
    model = train([recording], QUICK)
    assert model.training["bad_channels"] == {"C1": "flat", "C6": "noisy"}
    assert not {"C1", "C6"} & set(model.channels)
    assert [trial["reason"] for trial in model.training["rejected_trials"]] == [
        "artefact: amplitude on C3",
        "artefact: variance across the head",
    ]
    assert train([recording], replace(QUICK, reject=False)).training["n_rejected"] == 0


def test_a_copied_recording_cannot_inflate_the_accuracy(test_recording):
    figures = train([test_recording, replace(test_recording, name="copy")], QUICK).training
    assert (figures["n_trials"], figures["n_rejected"]) == (10, 10)


def test_the_common_average_is_off_on_small_caps(model):
    small = train([simulate_recording(trials_per_class=4, channels=4, seed=0)], QUICK)
    assert (model.spatial.common_average, small.spatial.common_average) == (True, False)


def test_the_window_stops_before_the_next_cue(calibration_recording):
    events = [Event(1000 + 625 * index, ("left", "right")[index % 2]) for index in range(12)]
    assert train([replace(calibration_recording, events=events)], QUICK).window[1] == 2.5


def test_progress_rises_to_the_end_and_can_cancel(test_recording):
    seen = []
    with progress.reporting(lambda fraction, _: seen.append(fraction)):
        train([test_recording])
    assert seen == sorted(seen)
    assert seen[-1] == pytest.approx(1)

    def cancel(fraction, _):
        if fraction > 0.4:
            raise progress.Cancelled

    with pytest.raises(progress.Cancelled), progress.reporting(cancel):
        train([test_recording])


def test_the_eye_check_fires_on_glances_only(model, calibration_recording):
    def glance(samples, row, cues):
        for cue in cues:
            step = 40 if cue.label == "left" else -40
            samples[[row("F7"), row("F8")], cue.sample + 60 : cue.sample + 900] += [[step], [-step]]

    figures = train([edited(calibration_recording, glance)]).training
    assert figures["eye_warning"]
    assert figures["eye_accuracy"] > 0.9
    assert not model.training["eye_warning"]


def test_there_is_no_eye_check_without_channels_near_the_eyes():
    figures = train([simulate_recording(trials_per_class=4, channels=3, seed=0)]).training
    assert (figures["eye_accuracy"], figures["eye_warning"]) == (None, False)


def test_the_eye_check_fires_on_physionet(physionet):
    recordings = [read_recording(physionet(1, run)) for run in (4, 8)]
    options = TrainingOptions(classes={"left": ["T1"], "right": ["T2"]}, continuous=False)
    assert train(recordings, options).training["eye_warning"]
