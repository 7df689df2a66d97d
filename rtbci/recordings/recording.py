"""A recording, whatever file it came from."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

ChannelKind = Literal["eeg", "eog", "stim", "misc"]


@dataclass(frozen=True)
class Channel:
    """`name` is the standard 10-05 spelling where one is known, else the device's own."""

    name: str
    kind: ChannelKind = "eeg"


@dataclass(frozen=True, order=True)
class Event:
    """A marker, placed on a sample counted from 0."""

    sample: int
    label: str


@dataclass(frozen=True)
class Recording:
    """Samples are read on demand, so a long file need not fit in memory.

    `read(start, stop)` gives float64 (channel, sample), with EEG and EOG in microvolts.
    Each of `gaps` is the index of a sample before which some are missing.
    `measured_sfreq` is the rate by the file's time stamps, if it has any.
    """

    name: str
    sfreq: float
    channels: tuple[Channel, ...]
    n_samples: int
    read: Callable[[int, int], np.ndarray]
    events: tuple[Event, ...] = ()
    gaps: tuple[int, ...] = ()
    measured_sfreq: float | None = None

    @classmethod
    def from_array(
        cls,
        samples: np.ndarray,
        sfreq: float,
        channels: Sequence[Channel | str],
        events: Sequence[Event] = (),
        *,
        gaps: Sequence[int] = (),
        name: str = "array",
    ) -> Recording:
        """Wrap (channel, sample) microvolts. A bare channel name means EEG."""
        return cls(
            name=name,
            sfreq=float(sfreq),
            channels=tuple(Channel(c) if isinstance(c, str) else c for c in channels),
            n_samples=samples.shape[1],
            read=lambda start, stop: np.array(samples[:, start:stop], dtype=np.float64),
            events=tuple(sorted(events, key=lambda event: event.sample)),
            gaps=tuple(gaps),
        )

    @property
    def duration(self) -> float:
        return self.n_samples / self.sfreq

    def names(self, *kinds: ChannelKind) -> list[str]:
        """Names of the channels of these kinds, in the file's order."""
        return [channel.name for channel in self.channels if channel.kind in kinds]

    def chunks(self, seconds: float = 20.0) -> Iterator[tuple[int, np.ndarray]]:
        """Yield each chunk with the index of its first sample."""
        size = max(1, round(seconds * self.sfreq))
        for start in range(0, self.n_samples, size):
            yield start, self.read(start, min(start + size, self.n_samples))
