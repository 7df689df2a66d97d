"""Runs of coloured word pairs, each between a target to remember and a count to give."""

import random

from calibration.paradigm.depth.tasks import CATEGORIES, TASKS, Pair, draw_pair
from calibration.paradigm.schedule import READY_S, Slide, SlideGroup, WordCard, baseline_slides
from calibration.paradigm.settings import SessionSettings
from calibration.paradigm.table import Paradigm

CLASSES = NONTARGET, SHALLOW, DEEP = ("nontarget", "shallow", "deep")
COLOURS = ("red", "green", "blue", "magenta")
FIXATION_S, STIMULUS_S, RELAXATION_S = 0.5, 1.25, 0.75

# Each kind of target has an eighth of the stimuli, give or take, so the count cannot be guessed.
_TARGET_SHARE, _LEEWAY = 0.125, 0.02
_YES_SHARE, _YES_POINTS = 0.64, 10
_READING_S, _SETTLING_S = 20.0, 2.0


def _slides(settings: SessionSettings, rng: random.Random, wait_for_key: bool) -> list[SlideGroup]:
    groups: list[SlideGroup] = []
    if settings.baseline_s:
        opening = WordCard(
            title="First, a rest", note="Keep still, and keep your eyes on the cross."
        )
        groups.append((Slide("instructions", READY_S, waits=wait_for_key, card=opening),))
        groups += baseline_slides(settings)
    tasks = [task for task in settings.depth_tasks for _ in range(settings.depth_runs)]
    for number, task in enumerate(tasks):
        title = f"Run {number + 1} of {len(tasks)}"
        category = list(CATEGORIES)[number % len(CATEGORIES)]
        groups += _run(title, task, category, settings.depth_stimuli, rng, wait_for_key)
    return groups


def _run(
    title: str, name: str, category: str, n_stimuli: int, rng: random.Random, waits: bool
) -> list[SlideGroup]:
    task, colour = TASKS[name], rng.choice(COLOURS)
    other_category = rng.choice([other for other in CATEGORIES if other != category])
    first, second = rng.sample(CATEGORIES[category], 2)
    last: Pair = (first, second)
    rules = (
        f"Count silently, from 0.\nNot {colour}: do nothing.\n{colour.capitalize()}: add 1.\n"
        f"{colour.capitalize()} {category}: add 1, and {_YES_POINTS} more if the answer is yes:\n"
        f"{task.question}\nIf a pair comes again after a pause, count it only once."
    )
    target = WordCard(f"{title}: {colour} {category}", (first.text, second.text), colour, rules)
    marker = f"run:{name}:{colour}:{category}"
    groups: list[SlideGroup] = [
        (Slide("instructions", _READING_S, (marker,), waits=waits, card=target),),
        (Slide("ready", _SETTLING_S),),
    ]
    count = 0
    for level in _levels(n_stimuli, rng):
        kinds = {DEEP: [category], SHALLOW: [other_category]}.get(level, [category, other_category])
        colours = [other for other in COLOURS if (other == colour) == (level != NONTARGET)]
        yes = rng.random() < _YES_SHARE
        pair = draw_pair(task, rng.choice(kinds), last, yes, rng)
        groups += _trial(
            level, WordCard(words=(pair[0].text, pair[1].text), colour=rng.choice(colours))
        )
        count += level != NONTARGET
        if level == DEEP:
            count, last = count + _YES_POINTS * yes, pair
    question = WordCard(title="What is your count?")
    return [
        *groups,
        (Slide("count", waits=waits, card=question, count=count),),
        (Slide("result", READY_S, count=count),),
    ]


def _levels(n_stimuli: int, rng: random.Random) -> list[str]:
    usual, leeway = round(_TARGET_SHARE * n_stimuli), int(_LEEWAY * n_stimuli)
    shallow, deep = (usual + rng.randint(-leeway, leeway) for _ in range(2))
    # The non-targets keep to their share as well.
    deep = min(max(deep, 2 * usual - leeway - shallow), 2 * usual + leeway - shallow)
    levels = [SHALLOW] * shallow + [DEEP] * deep + [NONTARGET] * (n_stimuli - shallow - deep)
    return rng.sample(levels, n_stimuli)


def _trial(level: str, stimulus: WordCard) -> list[SlideGroup]:
    shown = ":".join(["words", stimulus.colour, *stimulus.words])
    return [
        (
            Slide("fixation", FIXATION_S, ("trial_start",)),
            Slide("cue", STIMULUS_S, (level, shown), cue=level, card=stimulus),
            Slide("imagery", RELAXATION_S, cue=level, card=WordCard()),
        ),
        (Slide("gap", 0.0, ("trial_end",), card=WordCard()),),
    ]


DEPTH_OF_PROCESSING = Paradigm(
    "Depth of processing",
    _slides,
    fixed={"classes": CLASSES, "feedback": False},
    training={"method": "erp-csp", "continuous": False},
)
