"""What a source hands over: samples with their markers, and its state of health."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rtbci.recordings import Channel, Event


@dataclass(frozen=True)
class Block:
    """`samples` are (channel, sample), in microvolts, and the first has the index `first`.

    Indices count every sample since the source opened. Events and gaps may lie in earlier blocks.
    `channels` and `sfreq` change only when the amplifier restarts. `arrived` is on the LSL clock.
    """

    samples: np.ndarray
    first: int
    channels: tuple[Channel, ...]
    sfreq: float
    events: tuple[Event, ...] = ()
    gaps: tuple[int, ...] = ()
    notices: tuple[str, ...] = ()
    arrived: float | None = None
    ended: bool = False

    @property
    def n_samples(self) -> int:
        return self.samples.shape[1]

    def has_layout_of(self, other: "Block") -> bool:
        return self.sfreq == other.sfreq and self.channels == other.channels


def join(blocks: Sequence[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    return replace(
        blocks[0],
        samples=np.concatenate([block.samples for block in blocks], axis=1),
        events=tuple(event for block in blocks for event in block.events),
        gaps=tuple(gap for block in blocks for gap in block.gaps),
        notices=tuple(notice for block in blocks for notice in block.notices),
        arrived=next((b.arrived for b in reversed(blocks) if b.arrived is not None), None),
        ended=blocks[-1].ended,
    )


@dataclass(frozen=True)
class Health:
    """`connected` means that samples are arriving. Rates are in hertz, at the recording's speed.

    `recording_error` stays set while the disk refuses; the samples wait in memory meanwhile.
    """

    connected: bool
    declared_rate: float
    measured_rate: float | None = None
    n_samples: int = 0
    gaps: int = 0
    reconnections: int = 0
    markers: tuple[str, ...] = ()
    alignment: str = "time stamps"
    recording: Path | None = None
    recording_error: str | None = None
    ended: bool = False
