from collections import Counter
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.paradigm.schedule import expected_seconds, schedule
from calibration.paradigm.sequencer import Sequencer
from calibration.paradigm.settings import SessionSettings
from rtbci.decoders.statistics.cue_order import CueOrder

CLASSES = ("left", "right", "feet", "tongue", "rest")


def play(sequencer, now=0.0, until=lambda slide: False):
    """Run on time. Returns the (time, marker) pairs and the time reached."""
    markers = []
    while not sequencer.done:
        now += sequencer.slide_seconds_left(now) + 1e-9
        slide = sequencer.advance(now)
        markers += [(now, label) for label in slide.markers]
        if until(slide):
            break
    return markers, now


def cues(groups):
    return [slide.cue for group in groups for slide in group if slide.ends_trial]


def test_default_timing_is_that_of_graz():
    sequencer = Sequencer(schedule(SessionSettings(baseline_s=0, practice_trials=0), seed=1))
    _, start = play(sequencer, until=lambda slide: "trial_start" in slide.markers)
    seen, now = [], start
    for _ in range(4):
        _, now = play(sequencer, now, until=lambda slide: True)
        seen.append((round(now - start, 3), sequencer.slide.phase, sequencer.slide.sound))
    assert seen == [
        (2, "fixation", "warning"),
        (3, "cue", "cue"),
        (4.25, "imagery", None),
        (8, "gap", None),
    ]
    assert 1.5 <= sequencer.slide.seconds <= 3.5
    assert sequencer.n_trials == 40


def test_a_whole_run_has_its_markers_in_order_and_takes_the_time_announced():
    settings = SessionSettings(trials=3, trials_per_block=4, practice_trials=0)
    groups = schedule(settings, seed=0)
    markers, end = play(Sequencer(groups))
    expected = ["baseline_start", "baseline_end"]
    for cue in cues(groups):
        expected += ["trial_start", cue, "trial_end"]
    assert [label for _, label in markers] == expected
    assert markers[1][0] - markers[0][0] == pytest.approx(60)
    assert end == pytest.approx(expected_seconds(settings))
    assert sum(group[0].phase == "break" for group in groups) == 1


@given(st.integers(2, 5), st.integers(1, 30), st.integers(1, 40), st.integers(0, 999))
def test_the_run_and_each_block_are_balanced(n_classes, trials, block, seed):
    classes = CLASSES[:n_classes]
    order = cues(
        schedule(SessionSettings(classes=classes, trials=trials, trials_per_block=block), seed=seed)
    )
    assert Counter(order) == dict.fromkeys(classes, trials)
    for start in range(0, len(order), block):
        counts = [order[start : start + block].count(name) for name in classes]
        assert max(counts) - min(counts) <= 1


def test_a_cue_says_little_about_the_next():
    orders = [cues(schedule(SessionSettings(), seed=seed)) for seed in range(100)]
    changes = [a != b for order in orders for a, b in pairwise(order)]
    assert 0.48 < sum(changes) / len(changes) < 0.56
    assert len(set(map(tuple, orders))) == 100


def test_a_late_caller_skips_and_shortens_nothing():
    sequencer = Sequencer(schedule(SessionSettings(baseline_s=0, practice_trials=0), seed=0))
    play(sequencer, until=lambda slide: slide.sound == "warning")
    assert sequencer.advance(1000.0).phase == "cue"
    assert sequencer.advance(1001.2) is None
    assert sequencer.advance(1001.3).phase == "imagery"


def test_instructions_wait_for_a_key_and_practice_does_not_count():
    settings = SessionSettings(trials=1, baseline_s=0, practice_trials=2)
    sequencer = Sequencer(schedule(settings, seed=0, wait_for_key=True))
    assert sequencer.advance(0).phase == "instructions"
    assert sequencer.advance(1e6) is None
    labels = [*sequencer.skip(0).markers, *(label for _, label in play(sequencer)[0])]
    cued = [label for label in labels if not label.startswith("trial_")]
    assert Counter(cued[:8]) == {"practice:left": 2, "practice:right": 2, "go": 4}
    assert sorted(cued[8:]) == ["left", "right"]
    assert sequencer.trials_done == sequencer.n_trials == 2


def test_a_pause_repeats_the_baseline_in_full():
    sequencer = Sequencer(schedule(SessionSettings(), seed=0))
    play(sequencer, until=lambda slide: slide.phase == "baseline")
    assert sequencer.pause().markers == ("baseline_end", "pause")
    assert sequencer.advance(500) is None
    assert sequencer.resume(500).markers == ("resume",)
    slide = sequencer.advance(600)
    assert (slide.phase, slide.seconds) == ("baseline", 60)


@given(
    st.lists(st.sampled_from(["advance"] * 4 + ["pause", "resume"]), max_size=120), st.booleans()
)
def test_pauses_and_stops_never_leave_half_a_trial(actions, stop):
    sequencer = Sequencer(schedule(SessionSettings(trials=4, trials_per_block=4), seed=0))
    labels, now = [], 0.0
    for action in [*actions, "stop" if stop else "resume"]:
        now += 100
        slide = getattr(sequencer, action)(*([] if action in ("pause", "stop") else [now]))
        labels += slide.markers if slide else ()
    labels += [label for _, label in play(sequencer, now)[0]]

    kept = []
    for label in labels:
        if label in (*CLASSES, "go"):
            kept.append(label)
        elif label == "trial_aborted":
            kept.pop()
    kept = [label for label in kept if label != "go"]
    assert len(kept) == sequencer.trials_done
    assert stop or Counter(kept) == {"left": 4, "right": 4}
    for name in ("trial", "baseline"):
        edges = [label for label in labels if label in (f"{name}_start", f"{name}_end")]
        assert edges == [f"{name}_start", f"{name}_end"] * (len(edges) // 2)


def test_no_run_looks_like_one_class_after_another():
    settings = SessionSettings(classes=CLASSES[:4], trials=5)
    orders = [CueOrder.of(cues(schedule(settings, seed=seed))) for seed in range(100)]
    assert not any(order.in_blocks or order.confounded for order in orders)
