from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calibration.evaluation.scenarios import Split
from calibration.evaluation.scoring import answer_cues
from calibration.training import TrainingOptions, train
from calibration.training.labels import find_cues
from rtbci import Engine, EngineOptions, UserError, load_model
from rtbci.engine import decode_recording
from rtbci.model.cue_reader import read_trials
from rtbci.model.cues import CueBook
from rtbci.recordings import Event, Recording
from simulators.sessions import simulate_recording

SFREQ, NAMES = 100, ["C3", "Cz", "C4"]
CLASSES = {"left": ["left", "769"], "right": ["right", "770"]}
MARKERS = ["left", "769", "right", "770", "target:left", "target:right", "go", "783", "feet"]
MARKERS += ["trial_start", "trial_end", "trial_aborted", "button", ""]


@pytest.fixture(scope="module")
def small_model():
    recording = simulate_recording(trials_per_class=4, channels=NAMES, sfreq=SFREQ, seed=1)
    return train([recording], TrainingOptions(classes=CLASSES, folds=0))


def noise(events, seed=0):
    samples = np.random.default_rng(seed).normal(size=(3, events[-1].sample + 5 * SFREQ))
    return Recording.from_array(10 * samples, SFREQ, NAMES, events)


def trials(*markers):
    book = CueBook({"769": "left", "770": "right"}, ["left", "right"])
    found = read_trials([Event(*marker) for marker in markers], book, SFREQ)
    return [(t.sample, t.label, t.end, t.aborted) for t in found]


@pytest.mark.parametrize("second", ["left", "769", "go", "target:left", "Left_Hand"])
@pytest.mark.parametrize("later", [0, 3])
def test_markers_that_come_together_are_one_cue(second, later):
    assert trials((100, "769"), (100 + later, second)) == [(100, "left", None, False)]


def test_an_abort_cancels_both_copies_of_a_cue_and_nothing_that_has_ended():
    assert trials((9, "769"), (9, "left"), (50, "trial_aborted")) == [(9, "left", 50, True)]
    assert trials((9, "769"), (9, "trial_aborted"), (9, "left")) == [(9, "left", 9, True)]
    assert trials((9, "left"), (40, "800"), (50, "trial_aborted")) == [(9, "left", 40, False)]
    assert trials((9, "left"), (40, "feet"), (50, "trial_aborted")) == [(9, "left", 40, False)]


def test_two_classes_at_once_name_none():
    assert trials((9, "left"), (9, "770")) == [(9, None, None, False)]


def test_the_last_trials_end_may_share_a_sample_with_the_next_cue():
    markers = (0, "left"), (400, "right"), (400, "trial_end")
    assert trials(*markers) == [(0, "left", 400, False), (400, "right", None, False)]


def test_a_cue_that_names_no_class_is_decoded_and_not_scored(small_model):
    recording = noise([Event(100, "783"), Event(600, "unknown"), Event(1100, "769")])
    model = small_model.with_cues({"go": ["unknown"]})
    decisions = list(decode_recording(model, recording))
    assert [(d.truth, d.best is not None) for d in decisions] == [(None, True)] * 2 + [
        ("left", True)
    ]
    with pytest.raises(UserError, match="no class 'feet'"):
        small_model.with_cues({"feet": ["771"]})


@settings(max_examples=40)
@given(
    steps=st.lists(
        st.tuples(st.sampled_from([0, 0, 2, 30, 150, 450]), st.sampled_from(MARKERS)),
        min_size=1,
        max_size=14,
    ),
    chunk=st.integers(7, 900),
)
def test_everything_sees_the_same_cues(small_model, steps, chunk):
    times = 100 + np.cumsum([step for step, _ in steps])
    recording = noise([Event(int(t), label) for t, (_, label) in zip(times, steps, strict=True)])
    predicted = list(decode_recording(small_model, recording))

    engine, live = Engine(small_model, NAMES, SFREQ), []
    for start in range(0, recording.n_samples, chunk):
        events = [e for e in recording.events if start <= e.sample < start + chunk]
        live += engine.push(recording.read(start, start + chunk), events)
    assert live + engine.finish() == predicted

    cues = find_cues([recording], CLASSES)
    # An abort after the decision cannot take it back, though training leaves that trial out.
    book = CueBook(small_model.cues, small_model.classes)
    too_late = {t.sample for t in read_trials(recording.events, book, SFREQ) if t.aborted}
    scored = [d for d in predicted if d.truth and d.sample not in too_late]
    assert [(d.sample, d.truth) for d in scored] == [(cue.sample, cue.label) for cue in cues]

    split = Split(CLASSES, [], [recording], cues)
    (evaluated,) = answer_cues([small_model], split, EngineOptions(), [split.truth])
    assert evaluated.best == [d.best for d in scored]


@pytest.mark.parametrize("second_copy", [0, 2, 20, 100])
def test_learning_stays_at_chance_on_noise_however_cues_repeat(second_copy):
    labels = np.random.default_rng(1).permutation(["left", "right"] * 50)
    events = [
        Event(100 + 520 * index + shift, str(label))
        for index, label in enumerate(labels)
        for shift in (0, second_copy)
    ]
    options = EngineOptions(learn=True)
    decisions = list(decode_recording(load_model("starter"), noise(events), options))
    assert len(decisions) == (100 if second_copy < 5 else 200)
    assert np.mean([d.best == d.truth for d in decisions[-150:]]) < 0.62


def test_a_trial_is_decided_on_what_lies_before_its_end(small_model):
    recording = noise([Event(2000, "left"), Event(2200, "trial_end")])
    samples = recording.read(0, recording.n_samples)
    samples[0, 2200:] *= 0.3
    changed = Recording.from_array(samples, SFREQ, NAMES, recording.events)

    def left(one):
        options = EngineOptions(adapt=False)
        return next(decode_recording(small_model, one, options)).probabilities["left"]

    assert left(changed) == left(recording)
    assert left(replace(changed, events=changed.events[:1])) != left(recording)
