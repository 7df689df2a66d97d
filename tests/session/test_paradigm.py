from collections import Counter
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.paradigm.protocol import Protocol
from calibration.paradigm.schedule import expected_seconds, schedule
from calibration.paradigm.settings import Settings

CLASSES = ("left", "right", "feet", "tongue", "rest")


def play(protocol, now=0.0, until=lambda step: False):
    """Run on time. Returns the (time, marker) pairs and the time reached."""
    markers = []
    while not protocol.done:
        now += protocol.step_seconds_left(now) + 1e-9
        step = protocol.advance(now)
        markers += [(now, label) for label in step.markers]
        if until(step):
            break
    return markers, now


def cues(units):
    return [step.cue for unit in units for step in unit if step.phase == "cue"]


def test_default_timing_is_that_of_graz():
    protocol = Protocol(schedule(Settings(baseline_s=0), seed=1))
    _, start = play(protocol, until=lambda step: "trial_start" in step.markers)
    seen, now = [], start
    for _ in range(4):
        _, now = play(protocol, now, until=lambda step: True)
        seen.append((round(now - start, 3), protocol.step.phase, protocol.step.sound))
    assert seen == [
        (2, "fixation", "warning"),
        (3, "cue", "cue"),
        (4.25, "imagery", None),
        (8, "gap", None),
    ]
    assert 1.5 <= protocol.step.seconds <= 3.5
    assert protocol.n_trials == 40


def test_a_whole_run_has_its_markers_in_order_and_takes_the_time_announced():
    settings = Settings(trials=3, trials_per_block=4)
    units = schedule(settings, seed=0)
    markers, end = play(Protocol(units))
    expected = ["baseline_start", "baseline_end"]
    for cue in cues(units):
        expected += ["trial_start", cue, "trial_end"]
    assert [label for _, label in markers] == expected
    assert markers[1][0] - markers[0][0] == pytest.approx(60)
    assert end == pytest.approx(expected_seconds(settings))
    assert sum(unit[0].phase == "break" for unit in units) == 1


@given(st.integers(2, 5), st.integers(1, 30), st.integers(1, 40), st.integers(0, 999))
def test_the_run_and_each_block_are_balanced(n_classes, trials, block, seed):
    classes = CLASSES[:n_classes]
    order = cues(
        schedule(Settings(classes=classes, trials=trials, trials_per_block=block), seed=seed)
    )
    assert Counter(order) == dict.fromkeys(classes, trials)
    for start in range(0, len(order), block):
        counts = [order[start : start + block].count(name) for name in classes]
        assert max(counts) - min(counts) <= 1


def test_a_cue_says_little_about_the_next():
    orders = [cues(schedule(Settings(), seed=seed)) for seed in range(100)]
    changes = [a != b for order in orders for a, b in pairwise(order)]
    assert 0.48 < sum(changes) / len(changes) < 0.56
    assert len(set(map(tuple, orders))) == 100


def test_a_late_caller_skips_and_shortens_nothing():
    protocol = Protocol(schedule(Settings(baseline_s=0), seed=0))
    play(protocol, until=lambda step: step.sound == "warning")
    assert protocol.advance(1000.0).phase == "cue"
    assert protocol.advance(1001.2) is None
    assert protocol.advance(1001.3).phase == "imagery"


def test_a_pause_repeats_the_baseline_in_full():
    protocol = Protocol(schedule(Settings(), seed=0))
    play(protocol, until=lambda step: step.phase == "baseline")
    assert protocol.pause().markers == ("baseline_end", "pause")
    assert protocol.advance(500) is None
    assert protocol.resume(500).markers == ("resume",)
    step = protocol.advance(600)
    assert (step.phase, step.seconds) == ("baseline", 60)


@given(
    st.lists(st.sampled_from(["advance"] * 4 + ["pause", "resume"]), max_size=120), st.booleans()
)
def test_pauses_and_stops_never_leave_half_a_trial(actions, stop):
    protocol = Protocol(schedule(Settings(trials=4, trials_per_block=4), seed=0))
    labels, now = [], 0.0
    for action in [*actions, "stop" if stop else "resume"]:
        now += 100
        step = getattr(protocol, action)(*([] if action in ("pause", "stop") else [now]))
        labels += step.markers if step else ()
    labels += [label for _, label in play(protocol, now)[0]]

    kept = []
    for label in labels:
        if label in CLASSES:
            kept.append(label)
        elif label == "trial_aborted":
            kept.pop()
    assert len(kept) == protocol.trials_done
    assert stop or Counter(kept) == {"left": 4, "right": 4}
    for name in ("trial", "baseline"):
        edges = [label for label in labels if label in (f"{name}_start", f"{name}_end")]
        assert edges == [f"{name}_start", f"{name}_end"] * (len(edges) // 2)
