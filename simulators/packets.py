"""What a simulated amplifier is about to send, in the form that faults act on."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np


@dataclass(frozen=True)
class Device:
    """What the stream's description says. A change reopens the stream."""

    labels: tuple[str, ...]
    types: tuple[str, ...]
    units: tuple[str, ...]
    sfreq: float
    channel_format: str = "double64"
    marker_style: Literal["text", "integer", "one-hot", "none"] = "text"
    switched_on: bool = True


@dataclass(frozen=True)
class OutgoingMarker:
    label: str
    stamp: float
    due: float


@dataclass(frozen=True)
class Packet:
    """`samples` are (channel, sample), and were taken at `times` on the LSL clock.

    `stamps` are what the device claims, and it sends them at `due`. The first sample has the index
    `first`, and lies `elapsed` seconds into the signal, which began at `start` on the LSL clock.
    """

    device: Device
    samples: np.ndarray
    times: np.ndarray
    stamps: np.ndarray
    due: float = 0.0
    marks: tuple[OutgoingMarker, ...] = ()
    first: int = 0
    elapsed: float = 0.0
    start: float = 0.0
    speed: float = 1.0

    def keeping(self, which: np.ndarray) -> "Packet":
        samples, times, stamps = self.samples[:, which], self.times[which], self.stamps[which]
        return replace(self, samples=samples, times=times, stamps=stamps)

    def described(self, **changes: Any) -> "Packet":
        return replace(self, device=replace(self.device, **changes))

    def with_channels(self, rows: list[int]) -> "Packet":
        columns = {
            key: tuple(getattr(self.device, key)[row] for row in rows)
            for key in ("labels", "types", "units")
        }
        return replace(self.described(**columns), samples=self.samples[rows])

    def adding(self, place: int, label: str, kind: str, values: np.ndarray) -> "Packet":
        added = {"labels": label, "types": kind, "units": ""}
        columns = {
            key: (*getattr(self.device, key)[:place], text, *getattr(self.device, key)[place:])
            for key, text in added.items()
        }
        return replace(self.described(**columns), samples=np.insert(self.samples, place, values, 0))

    @property
    def voltages(self) -> list[int]:
        """The rows that hold EEG or EOG."""
        return [row for row, unit in enumerate(self.device.units) if unit]
