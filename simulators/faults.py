"""Ways in which real devices misbehave. Each turns a packet into what the device would send."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from rtbci.errors import UserError
from simulators.fault_table import FAULTS
from simulators.packets import Packet

RAIL_MICROVOLTS = 187_500.0
_UNIX_OFFSET = 1_700_000_000.0
_GRAZ_CODES = {"left": 769, "right": 770, "feet": 771, "tongue": 772}
_OLD_NAMES = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
_REPEAT_SECONDS = 30.0


@dataclass
class State:
    """A fault's memory. Those that strike at one moment do so `at` seconds into the signal."""

    codes: Mapping[str, int]
    at: float = 10.0
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    burst_ends: float = -math.inf

    def since(self, packet: Packet, *, repeating: bool = False) -> np.ndarray:
        """For each sample, seconds of the clock since the fault last struck; negative before."""
        since = packet.times - packet.start - self.at / packet.speed
        if not repeating:
            return since
        return np.where(since < 0, since, since % (_REPEAT_SECONDS / packet.speed))

    def during(self, packet: Packet, seconds: float) -> np.ndarray:
        since = self.since(packet, repeating=True)
        return (since >= 0) & (since < seconds / packet.speed)


def make_faults(
    names: Sequence[str], codes: Mapping[str, int]
) -> list[Callable[[Packet], Iterable[Packet]]]:
    """Each name is ``NAME`` or ``NAME@SECONDS``. They act in the table's order."""
    faults = []
    for text in names:
        name, timed, at = text.partition("@")
        fault, state = FAULTS.pick(name), State(codes)
        if timed:
            if not at.replace(".", "", 1).isdecimal():
                raise UserError(
                    f"In the fault {text!r}, give seconds after the @, as in {name}@20."
                )
            state.at = float(at)
        faults.append((list(FAULTS).index(name), partial(fault, state=state)))
    return [fault for _, fault in sorted(faults, key=lambda entry: entry[0])]


def marker_codes(labels: Sequence[str]) -> dict[str, int]:
    """Numbers keep their value, classes get their Graz code, and the rest count up from 1."""
    codes = {
        label: int(label) if label.isdecimal() and len(label) < 10 else _GRAZ_CODES.get(label, 0)
        for label in sorted(set(labels))
    }
    free = (code for code in range(1, 2 * len(codes) + 2) if code not in codes.values())
    return {label: code or next(free) for label, code in codes.items()}


def unix_time(packet: Packet, state: State) -> Iterator[Packet]:
    yield replace(packet, stamps=packet.stamps + _UNIX_OFFSET)


def milliseconds(packet: Packet, state: State) -> Iterator[Packet]:
    yield replace(packet, stamps=1000 * packet.stamps)


def drift(packet: Packet, state: State) -> Iterator[Packet]:
    yield replace(packet, stamps=packet.stamps + 0.002 * (packet.times - packet.start))


def jitter(packet: Packet, state: State) -> Iterator[Packet]:
    yield replace(packet, stamps=packet.stamps + state.rng.normal(0, 0.004 / packet.speed))


def bursts(packet: Packet, state: State) -> Iterator[Packet]:
    while len(packet.times) and packet.times[-1] > state.burst_ends:
        inside = packet.times <= state.burst_ends
        yield _in_burst(packet.keeping(inside), state.burst_ends)
        packet = replace(packet.keeping(~inside), marks=())
        state.burst_ends = packet.times[0] + state.rng.uniform(0.04, 0.2) / packet.speed
    yield _in_burst(packet, state.burst_ends) if len(packet.times) else packet


def _in_burst(packet: Packet, end: float) -> Packet:
    return replace(packet, stamps=end - (end - packet.times) / 1000, due=end)


def backward_stamps(packet: Packet, state: State) -> Iterator[Packet]:
    yield replace(packet, stamps=packet.stamps[::-1])


def half_rate(packet: Packet, state: State) -> Iterator[Packet]:
    yield packet.described(sfreq=2 * packet.device.sfreq)


def early_cue(packet: Packet, state: State) -> Iterator[Packet]:
    yield replace(packet, due=packet.due + 0.2)


def late_cue(packet: Packet, state: State) -> Iterator[Packet]:
    late = tuple(replace(mark, due=mark.due + 2.0 / packet.speed) for mark in packet.marks)
    yield replace(packet, marks=late)


def stray_marker(packet: Packet, state: State) -> Iterator[Packet]:
    strays = [replace(mark, label=label) for mark in packet.marks for label in ("", "\0", "\x7f")]
    yield replace(packet, marks=(*packet.marks, *strays))


def dropped(packet: Packet, state: State) -> Iterator[Packet]:
    yield packet.keeping(~state.during(packet, 0.25))


def nan(packet: Packet, state: State) -> Iterator[Packet]:
    yield replace(packet, samples=np.where(state.during(packet, 0.1), np.nan, packet.samples))


def stall(packet: Packet, state: State) -> Iterator[Packet]:
    since = state.since(packet, repeating=True)
    stalled = len(since) and 0 <= since[-1] < 3.0
    yield replace(packet, due=packet.due + 3.0 - since[-1]) if stalled else packet


def dead_electrode(packet: Packet, state: State) -> Iterator[Packet]:
    labels = packet.device.labels
    samples = packet.samples.copy()
    row = labels.index("Cz") if "Cz" in labels else packet.voltages[-1]
    samples[row, state.since(packet) >= 0] = RAIL_MICROVOLTS
    yield replace(packet, samples=samples)


def restart(packet: Packet, state: State) -> Iterator[Packet]:
    since = state.since(packet)
    yield packet.described(switched_on=False) if len(since) and 0 <= since[0] < 2.0 else packet


def restart_changed(packet: Packet, state: State) -> Iterator[Packet]:
    if (state.since(packet)[:1] >= 0).any():
        packet = packet.with_channels(list(range(len(packet.samples)))[::-1])
        packet = packet.adding(0, "Battery", "misc", np.full(len(packet.times), 87.0))
    yield from restart(packet, state)


def restart_missing(packet: Packet, state: State) -> Iterator[Packet]:
    if (state.since(packet)[:1] >= 0).any():
        packet = packet.with_channels([0])
    yield from restart(packet, state)


def counter(packet: Packet, state: State) -> Iterator[Packet]:
    yield packet.adding(0, "", "EEG", (packet.first + np.arange(len(packet.times))) % 256)


def railed(packet: Packet, state: State) -> Iterator[Packet]:
    samples = packet.samples.copy()
    samples[packet.voltages[-1]] = -RAIL_MICROVOLTS
    yield replace(packet, samples=samples)


def relabelled(packet: Packet, state: State) -> Iterator[Packet]:
    styles = (lambda name: f"EEG {name}-Ref", lambda name: f"{name.title():.<4}", str.lower)
    labels = tuple(
        styles[row % 3](_OLD_NAMES.get(label, label)) if row in packet.voltages else label
        for row, label in enumerate(packet.device.labels)
    )
    yield packet.described(labels=labels).with_channels(list(range(len(labels)))[::-1])


def no_labels(packet: Packet, state: State) -> Iterator[Packet]:
    yield packet.described(labels=("",) * len(packet.samples))


def volts(packet: Packet, state: State) -> Iterator[Packet]:
    samples = packet.samples.copy()
    samples[packet.voltages] *= 1e-6
    yield replace(packet, samples=samples)


def integers(packet: Packet, state: State) -> Iterator[Packet]:
    samples = np.rint(np.nan_to_num(packet.samples).clip(-2e9, 2e9))
    yield replace(packet.described(channel_format="int32"), samples=samples)


def integer_markers(packet: Packet, state: State) -> Iterator[Packet]:
    yield packet.described(marker_style="integer")


def one_hot(packet: Packet, state: State) -> Iterator[Packet]:
    yield packet.described(marker_style="one-hot")


def trigger_channel(packet: Packet, state: State) -> Iterator[Packet]:
    values = np.zeros(len(packet.times))
    for mark in packet.marks:
        place = int(np.abs(packet.times - mark.stamp).argmin())
        # Of two markers on one sample, a trigger line can carry only one.
        values[place] = state.codes.get(mark.label, 0)
    yield packet.adding(len(packet.samples), "TRIGGER", "stim", values).described(
        marker_style="none"
    )
