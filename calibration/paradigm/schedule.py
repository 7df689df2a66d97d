"""The order of a run: a baseline, then blocks of trials with breaks between."""

import random
from dataclasses import dataclass
from typing import Literal

from calibration.paradigm.settings import SessionSettings

Phase = Literal["ready", "baseline", "fixation", "cue", "imagery", "gap", "break", "paused", "done"]
Sound = Literal["warning", "cue"]
READY_S = 5.0


@dataclass(frozen=True)
class Slide:
    """One picture on the participant's screen, and the markers stamped as it appears."""

    phase: Phase
    seconds: float = 0.0
    markers: tuple[str, ...] = ()
    cue: str | None = None
    sound: Sound | None = None


# Slides that count only as a whole: after a pause they start again from the first.
SlideGroup = tuple[Slide, ...]


def cue_order(settings: SessionSettings, rng: random.Random) -> list[list[str]]:
    """The classes of each block's trials, as evenly mixed as the block's size allows.

    So a run that is stopped at a break is still balanced. Inside a block the order is a plain
    shuffle: a rule against repeats would let the participant, or a decoder, guess the next cue.
    """
    classes = rng.sample(settings.classes, len(settings.classes))
    cues, size = classes * settings.trials, settings.trials_per_block
    blocks = [cues[start : start + size] for start in range(0, len(cues), size)]
    return [rng.sample(block, len(block)) for block in blocks]


def schedule(settings: SessionSettings, *, seed: int | None = None) -> list[SlideGroup]:
    rng = random.Random(seed)
    groups: list[SlideGroup] = [(Slide("ready", READY_S),)]
    if settings.baseline_s:
        baseline = Slide("baseline", settings.baseline_s, ("baseline_start",))
        groups += [(baseline,), (Slide("ready", READY_S, ("baseline_end",)),)]
    for number, block in enumerate(cue_order(settings, rng)):
        if number and settings.break_s:
            groups.append((Slide("break", settings.break_s),))
        for cue in block:
            pause = rng.uniform(settings.pause_min_s, settings.pause_max_s)
            groups += [_trial(cue, settings), (Slide("gap", pause, ("trial_end",)),)]
    return groups


def _trial(cue: str, settings: SessionSettings) -> SlideGroup:
    slides = [Slide("fixation", settings.fixation_s - settings.warning_s, ("trial_start",))]
    if settings.warning_s:
        slides.append(Slide("fixation", settings.warning_s, sound="warning"))
    slides.append(Slide("cue", settings.cue_s, (cue,), cue=cue, sound="cue"))
    slides.append(Slide("imagery", settings.imagery_s - settings.cue_s, cue=cue))
    return tuple(slides)


def expected_seconds(settings: SessionSettings) -> float:
    return sum(slide.seconds for group in schedule(settings, seed=0) for slide in group)
