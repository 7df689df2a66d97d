"""One unbroken connection to an amplifier, whose first samples settle what it really sends."""

import math
from dataclasses import replace

import numpy as np

from rtbci.errors import UserError
from rtbci.limits import MAX_SFREQ
from rtbci.online import lsl
from rtbci.online.blocks import Block
from rtbci.online.discovery import StreamSummary
from rtbci.online.inlets import Inlet
from rtbci.online.placement import Placer
from rtbci.online.settings import SourceSettings
from rtbci.recordings import Channel, Event
from rtbci.recordings.alignment import align
from rtbci.recordings.channels import describe_channels, is_counter, rename_channels
from rtbci.recordings.triggers import TriggerDecoder
from rtbci.recordings.units import microvolts_per_unit, plausible_scale, typical_amplitude

_SETTLE_SECONDS = 0.5
_SLOW = 0.75  # Below this share of the declared rate, the measured rate is the true one.
_ABSURD = 0.15  # Below this, it is the stamps that are wrong.
_RATE_TOLERANCE = 0.03


class Connection:
    """Holds the first half second back, to find counters, the unit and the true rate in it."""

    def __init__(self, stream: StreamSummary, settings: SourceSettings, first: int) -> None:
        if stream.channel_format == "string":
            raise UserError(f"{stream.name!r} holds text, not EEG. Choose another with --stream.")
        self.sfreq = settings.sfreq or stream.sfreq
        if not 0 < self.sfreq <= MAX_SFREQ:
            raise UserError(
                f"{stream.name!r} has no usable sampling rate. Choose another with --stream, "
                f"or give --sfreq, up to {MAX_SFREQ:g} Hz."
            )
        self.stream, self._settings = stream, settings
        self.inlet = Inlet(stream)
        self.speed = _speed(self.inlet.detail("speed"))
        self.simulated = self.inlet.detail("simulated") == "1"
        self.replayed = self.inlet.detail("replayed") == "1"
        self.placer = Placer(min(self.sfreq * self.speed, MAX_SFREQ), first)
        self.channels = describe_channels(self.inlet.labels, self.inlet.types)
        # One name too few may be right, if the samples show a counter.
        self.named = len(settings.channel_names or ()) != self._count_eeg() - 1
        if self.named:
            self.channels = self._named(self.channels)
        self.settled = False
        self.measured_rate: float | None = None
        self.opened = lsl.now()
        self.last_arrival: float | None = None
        self.next_sample = first
        self._held: list[tuple[np.ndarray, np.ndarray]] = []
        self._gaps: list[int] = []
        self._notices: list[str] = []
        self._scale = np.ones((stream.n_channels, 1))
        self._unjudged: list[np.ndarray] | None = []  # Until there is signal to judge the unit by.
        self._triggers: dict[int, TriggerDecoder] = {}
        self._rate_told = False

    def trigger_channels(self) -> list[int]:
        wanted = (self._settings.markers or "").casefold()
        return [
            index
            for index, channel in enumerate(self.channels)
            if (channel.name.casefold() == wanted if wanted else channel.kind == "stim")
        ]

    def receive(self, timeout: float) -> bool:
        """Wait for samples, and say whether any came."""
        values, stamps = self.inlet.pull(timeout, max(256, 2**16 // self.stream.n_channels))
        if not len(stamps):
            return False
        self.last_arrival = lsl.now()
        if not math.isfinite(sum(stamps.tolist())):
            stamps = np.where(np.isfinite(stamps), stamps, self.last_arrival)
        self._gaps += self.placer.add_samples(stamps, self.last_arrival - self.inlet.clock_offset)
        self._held.append((values, stamps))
        if rate := self.placer.measured_rate:
            self.measured_rate = rate / self.speed
        return True

    def take(self, *, use_triggers: bool, final: bool = False) -> tuple[Block, np.ndarray] | None:
        """What has come since the last call, and its stamps. None while settling."""
        if not self.settled and not self._settle(final) and not final:
            return None
        samples, stamps = self._joined()
        self._held.clear()
        if self._unjudged is not None and len(stamps):
            self._judge_unit(samples, final)
        events = self.placer.take_events(final=final)
        for index, decoder in self._triggers.items() if use_triggers else ():
            events += decoder.push(samples[index], self.next_sample)
        self._check_rate()
        block = Block(
            samples * self._scale,
            self.next_sample,
            self.channels,
            self.sfreq,
            tuple(sorted(events, key=_position)),
            tuple(self._gaps),
            (*self._notices, *self.placer.take_notices()),
            self.last_arrival if len(stamps) else None,
        )
        self.next_sample += len(stamps)
        self._gaps, self._notices = [], []
        return block, stamps

    def _joined(self) -> tuple[np.ndarray, np.ndarray]:
        if not self._held:
            return np.empty((len(self.channels), 0)), np.empty(0)
        if len(self._held) > 1:
            parts, times = zip(*self._held, strict=True)
            self._held = [(np.concatenate(parts), np.concatenate(times))]
        values, stamps = self._held[0]
        return values.T.astype(np.float64, order="C"), stamps

    def _count_eeg(self) -> int:
        return sum(channel.kind == "eeg" for channel in self.channels)

    def _named(self, channels: tuple[Channel, ...]) -> tuple[Channel, ...]:
        names = self._settings.channel_names
        return rename_channels(channels, names) if names else channels

    def _settle(self, final: bool) -> bool:
        count = self.placer.count - self.next_sample
        if not count or (count < max(16, _SETTLE_SECONDS * self.sfreq) and not final):
            return False
        samples, stamps = self._joined()
        if self._settings.sfreq is None and not final and not self._settle_rate(stamps):
            return False
        channels = list(describe_channels(self.inlet.labels, self.inlet.types))
        for index, channel in enumerate(channels):
            if channel.kind == "eeg" and is_counter(samples[index]):
                channels[index] = replace(channel, kind="misc")
                self._notices.append(f"Channel {index + 1} counts samples, so it is not EEG.")
        self.channels, self.named = self._named(tuple(channels)), True
        self._triggers = {i: TriggerDecoder(self.channels[i].name) for i in self.trigger_channels()}
        self.settled = True
        return True

    def _settle_rate(self, stamps: np.ndarray) -> bool:
        expected = self.sfreq * self.speed
        if self.measured_rate is None:
            return align(stamps, expected).rate > _SLOW * expected
        if _ABSURD < self.measured_rate / self.sfreq < _SLOW:
            share = self.sfreq / round(self.sfreq / self.measured_rate)
            is_share = abs(self.measured_rate / share - 1) < _RATE_TOLERANCE
            rate = share if is_share else float(f"{self.measured_rate:.3g}")
            self._notices.append(
                f"{self.stream.name!r} declares {self.sfreq:g} Hz but sends about {rate:g} samples "
                f"a second, so it is read at {rate:g} Hz. Give --sfreq to settle it."
            )
            self.sfreq, self._gaps = rate, []
        return True

    def _check_rate(self) -> None:
        rate = self.measured_rate
        if rate and not self._rate_told and abs(rate / self.sfreq - 1) > _RATE_TOLERANCE:
            self._rate_told = True
            self._notices.append(
                f"{self.stream.name!r} is read at {self.sfreq:g} Hz but sends {rate:.0f} samples a "
                "second. Check the link to the amplifier, or give its true rate with --sfreq."
            )

    def _judge_unit(self, samples: np.ndarray, final: bool) -> None:
        """An amplifier may start flat, so this goes on until there is a signal."""
        assert self._unjudged is not None
        self._unjudged.append(samples)
        count = sum(part.shape[1] for part in self._unjudged)
        if count < max(16, _SETTLE_SECONDS * self.sfreq) and not final:
            return
        samples, self._unjudged = np.concatenate(self._unjudged, axis=1), []
        groups: dict[float | None, list[int]] = {}
        for index, channel in enumerate(self.channels):
            if channel.kind in ("eeg", "eog"):
                groups.setdefault(microvolts_per_unit(self.inlet.units[index]), []).append(index)
        for group in groups.values():
            eeg = [index for index in group if self.channels[index].kind == "eeg"] or group
            self._scale[group] = plausible_scale(
                samples[eeg],
                self.inlet.units[group[0]],
                self._settings.unit,
                source=repr(self.stream.name),
                report=self._notices.append,
            )
            if typical_amplitude(samples[eeg]) is not None:
                self._unjudged = None


def _position(event: Event) -> int:
    return event.sample


def _speed(text: str) -> float:
    """How much faster than real time a replay says that it runs."""
    try:
        return float(text) if 1e-3 <= float(text) <= 1e4 else 1.0
    except ValueError:
        return 1.0
