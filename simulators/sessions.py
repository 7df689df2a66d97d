"""The virtual participant following a schedule of cues."""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from rtbci.recordings import Channel, Event, Recording
from simulators.imagery import LONGEST_IMAGERY
from simulators.participant import Participant

DEFAULT_CLASSES = ("left", "right")
_BEFORE_CUE = 1.0
_PAUSE = (1.5, 2.5)
_AFTER_LAST = 1.5

Chunk = tuple[np.ndarray, list[Event]]


class Performer(Protocol):
    """A participant, virtual or recorded."""

    channels: tuple[Channel, ...]
    sfreq: float
    n_samples: int

    def hear(self, label: str, sample: int) -> None: ...

    def generate(self, n: int) -> np.ndarray: ...


def cue_order(classes: Sequence[str], count: int | None, seed: int | None) -> Iterator[str]:
    """`count` cues, balanced and shuffled, or an endless series in balanced runs."""
    rng = np.random.default_rng(seed)
    size = count or 10 * len(classes)
    while True:
        yield from (classes[index % len(classes)] for index in rng.permutation(size))
        if count:
            return


def schedule(
    cues: Iterable[str],
    sfreq: float,
    *,
    seed: int | None = None,
    baseline: float = 0.0,
    imagery: float = LONGEST_IMAGERY,
) -> Iterator[Event]:
    """The markers of a run: an optional resting baseline, then each cue's trial."""
    rng = np.random.default_rng(seed)

    def at(time: float, label: str) -> Event:
        return Event(round(time * sfreq), label)

    time = 1.0
    if baseline:
        yield from (at(time, "baseline_start"), at(time + baseline, "baseline_end"))
        time += baseline + 1.0
    for cue in cues:
        end = time + _BEFORE_CUE + imagery
        yield from (at(time, "trial_start"), at(time + _BEFORE_CUE, cue), at(end, "trial_end"))
        time = end + rng.uniform(*_PAUSE)


def perform(participant: Performer, events: Iterable[Event], *, seconds: float) -> Iterator[Chunk]:
    """Chunks of EEG with the markers that fall in each, until shortly after the last marker."""
    upcoming, size = iter(events), max(1, round(seconds * participant.sfreq))
    waiting = deque(itertools.islice(upcoming, 1))
    end = 0
    while waiting or participant.n_samples < end:
        shown = []
        while waiting and waiting[0].sample < participant.n_samples + size:
            shown.append(event := waiting.popleft())
            participant.hear(event.label, event.sample)
            waiting.extend(itertools.islice(upcoming, 1))
            end = event.sample + round(_AFTER_LAST * participant.sfreq)
        yield participant.generate(size), shown


def simulate_recording(
    *,
    trials_per_class: int = 20,
    classes: Sequence[str] = DEFAULT_CLASSES,
    cues: Sequence[str] | None = None,
    baseline: float = 0.0,
    seed: int | None = None,
    **traits: Any,
) -> Recording:
    """A simulated calibration run. `cues` fixes the order, and `traits` go to `Participant`."""
    participant = Participant(seed=seed, classes=classes, **traits)
    order = cues or cue_order(classes, trials_per_class * len(classes), seed)
    events = schedule(order, participant.sfreq, seed=seed, baseline=baseline)
    return record(participant, list(events), name="virtual participant")


def record(participant: Performer, events: Sequence[Event], *, name: str) -> Recording:
    chunks = [samples.astype(np.float32) for samples, _ in perform(participant, events, seconds=1)]
    return Recording.from_array(
        np.concatenate(chunks, axis=1),
        participant.sfreq,
        participant.channels,
        events,
        name=name,
    )
