"""Joining the markers of several streams, channels or columns, without mixing up their codes."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence

from rtbci.recordings.channels import listing
from rtbci.recordings.recording import Event

# A cue that is sent by cable and by network as well arrives twice within this time.
ECHO_SECONDS = 0.1


def merge_sources(
    sources: Mapping[str, Sequence[Event]],
    sfreq: float,
    report: Callable[[str], None],
    lines: Collection[str] = (),
) -> list[Event]:
    """All the events, with one of each that two sources both sent. The earlier source's stays.

    A label that two sources use at different times means different things, such as a cue and a
    button, so it becomes ``SOURCE/LABEL``. Trigger channels, named in `lines`, that each send the
    same single code are one line for each kind of event, and their names are the labels.
    """
    sources = {name: events for name, events in sources.items() if events}
    if len(sources) < 2:
        return [event for events in sources.values() for event in events]
    codes = {name: {event.label for event in events} for name, events in sources.items()}
    times: dict[str, dict[str, list[int]]] = defaultdict(dict)
    for name, events in sources.items():
        for event in sorted(events):
            times[event.label].setdefault(name, []).append(event.sample)
    reach = max(1, round(ECHO_SECONDS * sfreq))
    shared = {label for label, users in times.items() if _disagree(list(users.values()), reach)}
    by_name = {
        name
        for label in shared
        if all(name in lines and len(codes[name]) == 1 for name in times[label])
        for name in times[label]
    }
    if unclear := sorted(label for label in shared if not by_name >= set(times[label])):
        users = [name for name in sources if codes[name] & set(unclear)]
        report(kept_apart(unclear, users))
    merged = []
    for name, events in sources.items():
        for event in events:
            if event.label in shared:
                label = name if name in by_name else f"{name}/{event.label}"
                merged.append(Event(event.sample, label))
                continue
            earlier = list(times[event.label].values())[: list(times[event.label]).index(name)]
            if not any(_is_near(event.sample, samples, reach) for samples in earlier):
                merged.append(event)
    return merged


def kept_apart(labels: Sequence[str], sources: Sequence[str]) -> str:
    return (
        f"{listing(sources, 6)} use the same markers ({listing(labels, 6)}) at different times. "
        f"They are kept apart, as in {sources[0][:60]}/{labels[0][:60]}. "
        "Name the one that holds the cues with --markers."
    )


def _disagree(users: list[list[int]], reach: int) -> bool:
    """Copies agree in most of their times, even if each has lost a few."""
    fullest, *others = sorted(users, key=len, reverse=True)
    echoes = (Counter(_is_near(sample, fullest, reach) for sample in other) for other in others)
    return any(count[False] >= count[True] for count in echoes)


def _is_near(sample: int, samples: list[int], reach: int) -> bool:
    place = bisect_left(samples, sample - reach)
    return place < len(samples) and samples[place] <= sample + reach
