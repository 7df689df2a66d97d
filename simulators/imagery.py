"""What each imagined movement does to the virtual brain, and when the participant imagines it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from rtbci.decoders.movements import is_rest
from rtbci.model.cues import COMMON_CUES, GO, TRIAL_ABORTED, CueBook, cues_of


@dataclass(frozen=True)
class Coupling:
    """For `duration` from `latency` after the cue, `second` repeats `first`, `lag` later."""

    first: str
    second: str
    latency: float
    lag: float
    duration: float


@dataclass(frozen=True)
class Pattern:
    """`quieted` are the electrodes under which the mu and beta rhythms fall."""

    quieted: tuple[str, ...] = ()
    couplings: tuple[Coupling, ...] = ()


PATTERNS = {
    "left": Pattern(("C4",), (Coupling("FC4", "CP4", 0.6, 0.04, 0.8),)),
    "right": Pattern(("C3",), (Coupling("FC3", "CP3", 1.0, -0.06, 0.8),)),
    "feet": Pattern(("Cz",), (Coupling("FCz", "CPz", 0.8, 0.08, 0.8),)),
    "tongue": Pattern(("C5", "C6"), (Coupling("C5", "C6", 1.2, -0.02, 0.8),)),
    "hands": Pattern(("C3", "C4"), (Coupling("C1", "C2", 0.5, 0.1, 0.8),)),
    "rest": Pattern(),
}
# The same pair and time, and opposite lags: no covariance can tell these two apart.
LAG_ONLY_PATTERNS = {
    "left": Pattern(couplings=(Coupling("C3", "C4", 0.8, 0.06, 1.6),)),
    "right": Pattern(couplings=(Coupling("C3", "C4", 0.8, -0.06, 1.6),)),
    "rest": Pattern(),
}

LONGEST_IMAGERY = 4.0
_REACTION_TIME = 0.35
_SECONDS_BETWEEN_LAPSES, _LAPSE_SECONDS = 12.0, 0.7
_LONGEST_PURSUIT = 120.0
_EYES = ("eyes_open", "eyes_closed")
_STOPS = ("trial_end", TRIAL_ABORTED, "pause", "baseline_start")
_OTHER_MARKERS = ("trial_start", "baseline_end", "resume", *_EYES, *_STOPS)
_COMMON = CueBook(cues_of(COMMON_CUES), COMMON_CUES)
_SYNONYMS = {"up": "tongue", "down": "feet"}


@dataclass
class Intention:
    """Times are in seconds. Couplings are timed from each of `cues`."""

    pattern: Pattern
    start: float
    stop: float
    cues: list[float]
    lapses: np.ndarray = field(default_factory=lambda: np.empty(0))

    def effort(self, times: np.ndarray) -> np.ndarray:
        """From 0 to 1, rising and falling over a quarter of a second."""
        effort = _plateau(times, self.start, self.stop, 0.25)
        for lapse in self.lapses[(self.lapses < times[-1]) & (self.lapses > times[0] - 2)]:
            effort *= 1 - _plateau(times, lapse, lapse + _LAPSE_SECONDS, 0.25)
        return effort

    def coupled(self, coupling: Coupling, times: np.ndarray) -> np.ndarray:
        """From 0 to 1: how far the coupling holds at these times of its first channel."""
        onsets = [cue + coupling.latency for cue in self.cues[-4:]]
        spans = [_plateau(times, onset, onset + coupling.duration, 0.02) for onset in onsets]
        return np.max(spans, axis=0) * (times < self.stop)


def _plateau(times: np.ndarray, start: float, stop: float, ramp: float) -> np.ndarray:
    return np.clip(np.minimum(times - start, stop + ramp - times) / ramp, 0.0, 1.0)


@dataclass(frozen=True)
class Request:
    """What a marker asks of a participant. `label` is the class of a cue or target."""

    kind: Literal["cue", "target", "go", "stop"]
    label: str = ""


class Watcher:
    """Reads markers as a participant reads the screen. `is_cue` adds to the common cues."""

    def __init__(self, is_cue: Callable[[str], bool]) -> None:
        self._is_cue, self._expecting_cue = is_cue, False

    def read(self, label: str) -> Request | None:
        if label == GO:
            return Request("go")
        expected, self._expecting_cue = self._expecting_cue, label == "trial_start"
        if label.startswith(("target:", "practice:")):
            return Request("target", label.partition(":")[2])
        if label in _OTHER_MARKERS:
            return Request("stop") if label in _STOPS else None
        if expected or label in _COMMON or self._is_cue(label):
            return Request("cue", label)
        return None


class Mind:
    """Turns the markers that the participant sees into intentions."""

    def __init__(self, patterns: dict[str, Pattern], rng: np.random.Generator) -> None:
        self._patterns, self._rng = patterns, rng
        self._adopted: dict[str, str] = {}
        self._watcher = Watcher(lambda label: label in self._adopted)
        self._pursuit: Intention | None = None
        self._eyes_shut: list[list[float]] = []
        self.intentions: list[Intention] = []

    def hear(self, label: str, time: float) -> None:
        if label in _EYES and self._eyes_shut:
            self._eyes_shut[-1][1] = min(self._eyes_shut[-1][1], time)
        if label == "eyes_closed":
            self._eyes_shut.append([time, np.inf])
        if (request := self._watcher.read(label)) is None:
            return
        if request.kind == "target":
            self._pursue(self.pattern_of(request.label), time)
        elif request.kind == "go":
            if self._pursuit is not None:
                self._pursuit.cues.append(time)
        else:
            self._stop(time)
            if request.kind == "cue":
                start, stop = time + _REACTION_TIME, time + LONGEST_IMAGERY
                self.intentions.append(Intention(self.pattern_of(label), start, stop, [time]))

    def pattern_of(self, label: str) -> Pattern:
        """A class with an unfamiliar name takes the first pattern that is still free."""
        if label not in self._adopted:
            name = "rest" if is_rest(label) else _COMMON.class_of(label) or ""
            name = _SYNONYMS.get(name, name)
            if name not in self._patterns:
                name = next((n for n in self._patterns if n not in self._adopted.values()), "rest")
            self._adopted[label] = name
        return self._patterns[self._adopted[label]]

    def eyes_closed(self, times: np.ndarray) -> np.ndarray:
        """From 0 to 1."""
        spans = (_plateau(times, start, stop, 0.25) for start, stop in self._eyes_shut)
        return np.minimum(sum(spans, np.zeros(len(times))), 1.0)

    def forget_before(self, time: float) -> None:
        self.intentions = [intention for intention in self.intentions if intention.stop > time]

    def _pursue(self, pattern: Pattern, time: float) -> None:
        """Imagine for as long as a cursor's target stands, after a reaction and with lapses."""
        self._stop(time)
        start = time + _REACTION_TIME * self._rng.lognormal(0.0, 0.3)
        lapses = start + np.cumsum(self._rng.exponential(_SECONDS_BETWEEN_LAPSES, size=30))
        self._pursuit = Intention(pattern, start, time + _LONGEST_PURSUIT, [time], lapses)
        self.intentions.append(self._pursuit)

    def _stop(self, time: float) -> None:
        self._pursuit = None
        for intention in self.intentions:
            intention.stop = min(intention.stop, time)
