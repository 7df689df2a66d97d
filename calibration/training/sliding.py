"""The windows of imagery and of rest that the continuous decoder learns from."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from calibration.training.labels import TARGET_PREFIX, Cue
from rtbci.decoders.continuous import WINDOW_SECONDS, is_rest
from rtbci.model import Model
from rtbci.model.cues import COMMON_CUES, TRIAL_ABORTED, CueBook, cue_key, cues_of
from rtbci.preprocessing.quality import MAIN_BAND
from rtbci.preprocessing.trials import Window, cut_windows
from rtbci.recordings import Recording

# Seconds from the cue. The first half second holds the response to the cue itself.
IMAGERY: Window = (0.5, 4.0)
STEP_SECONDS = 0.5
# Where no marker ends a trial, imagery is taken to last as long as in the Graz paradigm.
_LONGEST_IMAGERY = 5.0
_RECOVERY_SECONDS = 0.5
_LONGEST_PAUSE = 4.0
_MOST_BASELINE_WINDOWS = 120
_ENDS = {cue_key(m) for m in ("trial_end", TRIAL_ABORTED, "800", "OVTK_GDF_End_Of_Trial")}
_COMMON = cues_of(COMMON_CUES)

Span = tuple[float, float]


@dataclass(frozen=True, order=True)
class Place:
    """Where a window starts, in seconds. It goes into the same fold as `trial`."""

    time: float
    trial: int
    cued: bool


class Timeline:
    """When a recording's participant was imagining, and when at rest."""

    def __init__(self, recording: Recording, model: Model) -> None:
        book = CueBook(_COMMON | model.cues, [*COMMON_CUES, *model.classes])
        self._recording = recording
        self._starts: list[float] = []
        self._ends: list[float] = []
        rests: list[float] = []
        for event in recording.events:
            time, label = event.sample / recording.sfreq, event.label.removeprefix(TARGET_PREFIX)
            if label in book or label != event.label:
                (rests if is_rest(book.class_of(label) or "") else self._starts).append(time)
            elif cue_key(label) in _ENDS:
                self._ends.append(time)
        # With rest as a class and no other end, the classes come in blocks of any length.
        self._longest = math.inf if rests or self._ends else _LONGEST_IMAGERY
        self._ends = sorted(self._ends + rests)

    def trial(self, cue: float, wanted: Window) -> Span:
        """The part of `wanted` that lies before the trial's end, but at least one window."""
        limit = min(_next(self._starts, cue), _next(self._ends, cue))
        stop = max(min(cue + wanted[1], limit), cue + wanted[0])
        return min(cue + wanted[0], stop - WINDOW_SECONDS), stop

    def pause_before(self, cue: float) -> Span:
        start = max(cue - _LONGEST_PAUSE, 0.0)
        if earlier := bisect.bisect_left(self._starts, cue):
            previous = self._starts[earlier - 1]
            end = min(_next(self._ends, previous), previous + self._longest)
            start = max(start, end + _RECOVERY_SECONDS)
        return min(start, cue), cue

    def baselines(self) -> Iterator[Span]:
        """Marked baselines, or the whole of a recording that has no trials."""
        recording = self._recording
        for event, following in itertools.pairwise([*recording.events, None]):
            if event is not None and event.label == "baseline_start":
                end = following.sample if following else recording.n_samples
                yield event.sample / recording.sfreq, end / recording.sfreq
        if len(recording.events) <= 1 and not self._starts:
            yield 0.0, recording.duration


def _next(times: list[float], after: float) -> float:
    index = bisect.bisect_right(times, after)
    return times[index] if index < len(times) else math.inf


def _starts(span: Span, step: float) -> list[float]:
    """Windows that fit in the span, the last ending with it."""
    count = math.floor((span[1] - span[0] - WINDOW_SECONDS) / step + 1e-6) + 1
    return [span[1] - WINDOW_SECONDS - step * index for index in range(count)]


def find_places(
    timeline: Timeline, cues: dict[int, float], n_trials: int, imagery: Window
) -> list[Place]:
    """One recording's windows in order of time. `cues` maps its trials' numbers to their times."""
    places = []
    for trial, cue in cues.items():
        places += [
            Place(t, trial, True) for t in _starts(timeline.trial(cue, imagery), STEP_SECONDS)
        ]
        places += [
            Place(t, trial, False) for t in _starts(timeline.pause_before(cue), STEP_SECONDS)
        ]
    for span in timeline.baselines():
        # These do not overlap, so a baseline can be shared out among the folds.
        times = _starts(span, WINDOW_SECONDS)[:_MOST_BASELINE_WINDOWS]
        places += [Place(t, i * n_trials // len(times), False) for i, t in enumerate(times)]
    return sorted(places)


def clean_windows(
    recordings: Sequence[Recording], cues: Sequence[Cue], model: Model, imagery: Window
) -> Iterator[tuple[Place, np.ndarray]]:
    """Each window that the live engine would accept, as (referenced channel, sample)."""
    for index, recording in enumerate(recordings):
        times = {n: c.sample / recording.sfreq for n, c in enumerate(cues) if c.recording == index}
        places = find_places(Timeline(recording, model), times, len(cues), imagery)
        windows = cut_windows(
            recording,
            [round(place.time * recording.sfreq) for place in places],
            (0.0, WINDOW_SECONDS),
            names=model.channels,
            sfreq=model.sfreq,
            bands=[MAIN_BAND],
        )
        for place, window in zip(places, windows, strict=True):
            if not isinstance(window, str):
                inspection = model.spatial.inspect(window[0], model.sfreq)
                if inspection.problem is None:
                    yield place, model.spatial.apply(window[0], inspection.broken)
