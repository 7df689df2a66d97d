import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

from calibration.training import TrainingOptions, train
from calibration.training.labels import find_cues
from calibration.training.repeats import find_repeats
from rtbci.recordings import Event, Recording
from simulators.sessions import simulate_recording

CLASSES = {"left": ["left"], "right": ["right"]}
CSP = ("--method", "csp")


def run(seed):
    return simulate_recording(trials_per_class=4, channels=5, sfreq=128, seed=seed)


def repeats(*recordings):
    return find_repeats(recordings, find_cues(recordings, CLASSES)).tolist()


def test_a_copy_is_found_under_another_unit_rate_and_channel_order_with_late_cues():
    first = run(0)
    samples = resample_poly(first.read(0, first.n_samples), 2, 1, axis=1)[::-1] * 1e-3 + 40
    events = [Event(2 * event.sample + 7, event.label) for event in first.events]
    copy = Recording.from_array(samples, 256, first.channels[::-1], events)
    assert repeats(first, run(1), copy) == [False] * 16 + [True] * 8


def test_training_drops_a_copy_that_was_exported_at_another_rate():
    first = run(0)
    samples = resample_poly(first.read(0, first.n_samples), 2, 1, axis=1)
    events = [Event(2 * event.sample + 1, event.label) for event in first.events]
    copy = Recording.from_array(samples, 256, first.channels, events)
    figures = train([first, copy], TrainingOptions(method="csp", continuous=False)).training
    assert figures["n_trials"] == 8
    assert [r["reason"] for r in figures["rejected_trials"]] == ["repeating an earlier trial"] * 8


@pytest.mark.parametrize("spoil", ["hum", "flat", "missing"])
def test_trials_that_share_only_a_fault_are_no_copies(spoil):
    recording = run(0)
    samples = recording.read(0, recording.n_samples)
    hum = 2000 * np.sin(2 * np.pi * 16 * np.arange(recording.n_samples) / 128)
    samples = {"hum": samples + hum, "flat": samples * 0, "missing": samples * np.nan}[spoil]
    assert not any(repeats(replace(recording, read=lambda start, stop: samples[:, start:stop])))


def test_three_copies_of_one_file_are_refused(evaluate, study, tmp_path):
    copies = [shutil.copy(study / "ann/run1.xdf", tmp_path / f"{name}.xdf") for name in "abc"]
    assert "repeat training trials" in evaluate(*copies, *CSP, status=2).stderr


def test_repeated_test_trials_are_dropped_with_a_warning(evaluate, study, tmp_path):
    copy = shutil.copy(study / "ann/run1.xdf", tmp_path / "copy.xdf")
    output = evaluate(study / "ann/run1.xdf", study / "ann/run2.xdf", copy, *CSP, "--scenario", 1)
    assert {(r["n_test"], r["n_repeated"]) for r in output.results} == {(12, 12)}
    assert "12 test trials repeat" in output.stderr
