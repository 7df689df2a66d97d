import cmath
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtbci import UserError
from rtbci.control.arena import Arena
from rtbci.control.results import bits_per_trial, summarize
from rtbci.control.settings import TaskSettings
from rtbci.control.task import Task, target_order
from rtbci.engine import Decision, Estimate

TWO, FOUR = ("left", "right"), ("left", "right", "feet", "tongue")
HOP = 0.05


def favouring(name, classes, margin=4.0, bias=0.0):
    weights = np.exp([margin * (c == name) + bias * (c == classes[0]) for c in classes])
    return dict(zip(classes, weights / weights.sum(), strict=True))


class Player:
    """Plays a task. `think` turns the target on show into probabilities."""

    def __init__(self, classes, think, **rules):
        self.task = Task(classes, TaskSettings(**{"trials": 8, "seed": 0} | rules))
        self.think, self.time, self.markers = think, 0.0, []

    def until(self, reached):
        task = self.task
        while not reached(task):
            self.time += HOP
            if task.phase == "cue":
                self.time += 4.0
                given = self.think(task.target)
                best = max(given, key=given.get) if given else None
                task.decide(Decision(0, self.time - 4, 0, None, best, best, given or {}, None, 4))
            task.steer(Estimate(self.time, self.think(task.target)))
            task.advance(self.time)
            self.markers += task.take_markers()
        return self

    def finish(self):
        self.until(lambda task: task.phase == "done")
        return summarize(self.task.trials, len(self.task.arena.targets))


@pytest.mark.parametrize(
    ("classes", "expected"),
    [
        (("right", "left"), {"left": -1, "right": 1}),
        (("hands", "feet"), {"hands": -1, "feet": 1}),
        (("Right hand", "rest"), {"Right hand": 1, "rest": -1}),
        (("rest", "left", "right"), {"left": -1, "right": 1}),
        (FOUR, {"left": -1, "right": 1, "feet": -1j, "tongue": 1j}),
        (("a", "feet", "b", "right"), {"a": -1, "feet": -1j, "b": 1j, "right": 1}),
    ],
)
def test_targets_lie_where_people_expect_them(classes, expected):
    assert Arena(classes).directions == expected


@given(st.lists(st.sampled_from([*FOUR, "rest", "up", "hands", "ä"]), min_size=2, unique=True))
def test_any_classes_get_targets_that_favour_none(classes):
    arena = Arena(classes)
    assert abs(sum(arena.directions.values())) < 1e-9
    for name, way in arena.directions.items():
        assert arena.touched(way) == name
        assert arena.touched(0.99 * way) is None
        assert arena.touched(way * cmath.rect(1, np.pi / len(arena.targets))) is None


def test_targets_are_balanced_and_seeded():
    order = target_order(FOUR, 22, 5)
    assert set(order[:4]) == set(FOUR)
    assert sorted(Counter(order).values()) == [5, 5, 6, 6]
    assert order == target_order(FOUR, 22, 5) != target_order(FOUR, 22, 6)


@pytest.mark.parametrize("cued", [False, True])
@pytest.mark.parametrize("classes", [TWO, FOUR[:3], FOUR, (*FOUR, "rest"), ("feet", "rest")])
def test_a_perfect_decoder_goes_straight_to_every_target(classes, cued):
    summary = Player(classes, lambda target: favouring(target, classes), cued=cued).finish()
    assert summary["hit_rate"] == summary["accuracy"] == 1
    assert summary["path_efficiency"] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("cued", [False, True])
@pytest.mark.parametrize("thought", [None, favouring("rest", (*TWO, "rest"), 20)])
def test_bad_data_and_rest_leave_the_cursor_still_and_time_out(thought, cued):
    player = Player((*TWO, "rest"), lambda _: thought, trials=3, cued=cued)
    summary = player.finish()
    assert (summary["n_timeouts"], summary["hit_rate"], summary["bits_per_minute"]) == (3, 0, 0)
    assert max(abs(point) for trial in player.task.trials for _, point in trial.path) < 1e-6


def test_the_cursor_stops_at_once_on_bad_data():
    player = Player(TWO, lambda target: favouring(target, TWO), smoothing=2.0)
    position = player.until(lambda task: abs(task.cursor.position) > 0.3).task.cursor.position
    player.think = lambda _: None
    assert player.until(lambda task: task.trials).task.trials[0].path[-1][1] == position


@pytest.mark.parametrize("cued", [False, True])
@settings(max_examples=6)
@given(seed=st.integers(0, 1000))
def test_the_target_on_show_never_influences_the_cursor(cued, seed):
    paths = []
    for target in FOUR:
        rng = np.random.default_rng(seed)

        def think(_, rng=rng):
            return dict(zip(FOUR, rng.dirichlet([3, 1, 1, 0.5]), strict=True))

        player = Player(FOUR, think, trials=5, cued=cued, gain=3.0, time_limit=2 + 10 * cued)
        player.task._order[-1] = target
        player.finish()
        paths.append(player.task.trials[-1].path)
    assert paths.count(paths[0]) == len(paths)


@pytest.mark.parametrize("cued", [False, True])
@pytest.mark.parametrize("classes", [TWO, FOUR])
def test_bias_is_corrected_once_every_target_has_been_seen(classes, cued):
    def play(normalize):
        think = lambda target: favouring(target, classes, 2.0, bias=5.0)  # noqa: E731
        return Player(classes, think, trials=16, cued=cued, normalize=normalize)

    assert play(False).finish()["hit_rate"] == 1 / len(classes)
    player = play(True).until(lambda task: len(task.trials) == len(classes) - 1)
    normalizer = player.task.cursor.normalizer
    assert not normalizer.offset.any() and normalizer.gain == 1
    player.finish()
    assert {trial.outcome for trial in player.task.trials[2 * len(classes) :]} == {"hit"}


def test_a_faint_decoder_is_given_gain_from_the_first_target():
    player = Player(TWO, lambda target: favouring(target, TWO, 0.2))
    player.finish()
    assert [trial.outcome for trial in player.task.trials] == ["hit"] * 8


def test_gain_and_smoothing_set_the_pace():
    def seconds(**rules):
        player = Player(TWO, lambda target: favouring(target, TWO, 30), trials=1, **rules)
        return player.finish()["time_to_target"]

    assert seconds(smoothing=0) == pytest.approx(2, abs=0.06)
    assert seconds(smoothing=0, gain=2) == pytest.approx(1, abs=0.06)
    assert seconds(smoothing=0.5) == pytest.approx(2.5, abs=0.06)


def test_a_pause_gives_up_the_trial_and_repeats_its_target():
    player = Player(TWO, lambda target: favouring(target, TWO), trials=1)
    task = player.until(lambda task: task.phase == "moving").task
    target = f"target:{task.target}"
    task.pause()
    player.until(lambda _: player.time > 60)
    assert (task.phase, task.target, task.trials) == ("paused", None, ())
    task.resume()
    assert player.finish()["n_trials"] == task.n_aborted == 1
    assert player.markers == [
        *("trial_start", target, "trial_aborted", "trial_end", "pause", "resume"),
        *("trial_start", target, "trial_end", "result:hit"),
    ]


def test_a_cue_from_before_a_pause_is_not_awaited():
    player = Player(TWO, lambda target: favouring(target, TWO), cued=True)
    task = player.until(lambda task: task.phase == "cue").task
    assert task.awaits(0)
    task.pause()
    task.resume()
    player.until(lambda task: task.phase == "cue")
    assert task.awaits(1) and not task.awaits(0)


def test_a_phase_is_timed_from_where_its_marker_fell():
    task = (player := Player(TWO, lambda _: None)).until(lambda task: task.phase == "preview").task
    task.advance(player.time + 5, hold=True)
    task.anchor(player.time + 5)
    task.advance(player.time + 6)
    assert task.phase == "preview"
    task.advance(player.time + 6.5)
    assert task.phase == "moving"


def test_bits_follow_wolpaw():
    assert bits_per_trial(1.0, 4) == 2
    assert bits_per_trial(0.9, 2) == pytest.approx(0.531, abs=1e-3)
    assert bits_per_trial(0.1, 2) == 0


@pytest.mark.parametrize(
    "wrong", [{"trials": 0}, {"gain": float("nan")}, {"smoothing": -1}, {"time_limit": 0}]
)
def test_impossible_settings_are_refused(wrong):
    with pytest.raises(UserError, match="runs from"):
        TaskSettings(**wrong)
