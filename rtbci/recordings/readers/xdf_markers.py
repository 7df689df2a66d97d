"""The marker streams of an XDF file, and the clocks that tie them to the EEG."""

from collections.abc import Sequence

import numpy as np

from rtbci.errors import UserError, warn
from rtbci.recordings.alignment import RESET_SECONDS, Alignment
from rtbci.recordings.channels import listing
from rtbci.recordings.readers.xdf_index import Stream
from rtbci.recordings.recording import Event
from rtbci.recordings.triggers import MarkerDecoder
from rtbci.recordings.xdf_format import OWN_TYPE_PREFIX

_MARKER_TYPES = ("marker", "event", "trigger", "stim", "annotation")
_ANOTHER_CLOCK_SECONDS = 3600.0


def marker_streams(
    streams: Sequence[Stream],
    eeg: Sequence[Stream],
    wanted: str | None,
    channels: Sequence[str | None],
    name: str,
) -> list[Stream]:
    """The stream named `wanted`, or else every text stream and numeric marker stream.

    None if `wanted` is one of the EEG's `channels`.
    """
    others = [s for s in streams if s not in eeg and not s.type.startswith(OWN_TYPE_PREFIX)]
    if wanted is None:
        return [
            s
            for s in others
            if s.dtype is None or any(word in s.type.lower() for word in _MARKER_TYPES)
        ]
    found = [s for s in others if s.name.casefold() == wanted.casefold()]
    found = found or [s for s in others if wanted == f"#{streams.index(s) + 1}"]
    names = [(label or f"Ch{i + 1}").casefold() for i, label in enumerate(channels)]
    if not found and wanted.casefold() not in names:
        raise UserError(
            f"{name} has no marker stream {wanted!r}. "
            f"Leave out --markers, or choose from: {listing([s.name for s in others])}."
        )
    return found


def recorder_times(stream: Stream) -> np.ndarray:
    """A stream's stamps on the recorder's clock, by the offsets measured during the recording."""
    stamps = stream.stamps()
    if not stream.clock or not len(stamps):
        return stamps
    positions, times, offsets = np.array(stream.clock).T
    resets = (np.diff(times) < -RESET_SECONDS) | (np.abs(np.diff(offsets)) > RESET_SECONDS)
    clock_of = np.append(0, np.cumsum(resets))
    # A restarted clock may repeat its readings, so the place in the file says which one applies:
    # that of the measurement just before a chunk or just after it, whichever is nearer in time.
    after = np.repeat(np.searchsorted(positions, stream.offsets), np.diff(stream.totals))
    before, after = np.maximum(after - 1, 0), np.minimum(after, len(times) - 1)
    nearer = np.where(
        np.abs(stamps - times[before]) <= np.abs(stamps - times[after]), before, after
    )
    clocks = clock_of[nearer]
    for clock in np.unique(clocks):
        mine, measured = clocks == clock, clock_of == clock
        stamps[mine] += _offset_at(stamps[mine], times[measured], offsets[measured])
    return stamps


def _offset_at(stamps: np.ndarray, times: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """A straight line through the measurements, by medians, since a busy network spoils some."""
    lag = max(1, len(times) // 2)
    spans, rises = times[lag:] - times[:-lag], offsets[lag:] - offsets[:-lag]
    slope = np.median(rises[spans > 0] / spans[spans > 0]) if (spans > 0).any() else 0.0
    level = np.median(offsets - slope * (times - times[0]))
    # Stamps in Unix time lie decades from the measurements: do not extrapolate to them.
    return level + slope * (np.clip(stamps, times.min() - 10, times.max() + 10) - times[0])


def placed_by_stamps(
    markers: Sequence[Stream], alignment: Alignment, eeg: Sequence[Stream], name: str
) -> list[Event]:
    events: list[Event] = []
    for stream in markers:
        if not stream.n_samples:
            continue
        times = recorder_times(stream)
        first, last = alignment.times.min(), alignment.times.max()
        if np.max([times.min() - last, first - times.max()]) > _ANOTHER_CLOCK_SECONDS:
            times = times + _clock_difference(stream, times, eeg, alignment, name)
        decoder = MarkerDecoder(stream.labels, stream_type=stream.type, regular=stream.sfreq > 0)
        rows = (
            (texts for _, texts in stream.texts())
            if stream.dtype is None
            else stream.read(0, stream.n_samples).T.tolist()
        )
        # Stimulus programs often send each cue on two streams, as a number and as text.
        known = {(event.sample + shift, event.label) for event in events for shift in (-1, 0, 1)}
        for time, row in zip(times.tolist(), rows, strict=True):
            found = [Event(alignment.sample_at(time), label) for label in decoder.decode(row)]
            events += [event for event in found if (event.sample, event.label) not in known]
    return events


def _clock_difference(
    markers: Stream, times: np.ndarray, eeg: Sequence[Stream], alignment: Alignment, name: str
) -> float:
    """What to add to marker times that are on another clock than the EEG, such as Unix time.

    The file's order is the only link. A chunk holds what arrived since its stream's last one, so
    each marker came after the EEG chunk two before it ended, and before the next one did. That
    bounds the difference from both sides, and each marker narrows the bounds.
    """
    positions = np.concatenate([part.offsets for part in eeg])
    ends = alignment.times[np.cumsum(np.concatenate([np.diff(part.totals) for part in eeg])) - 1]
    following = np.repeat(np.searchsorted(positions, markers.offsets), np.diff(markers.totals))
    usable = (following >= 2) & (following < len(ends))
    if not usable.any():
        raise UserError(
            f"In {name}, {markers.name} and the EEG are stamped by different clocks, and nothing "
            "ties them together. Choose another stream or a trigger channel with --markers."
        )
    low = np.max(ends[following[usable] - 2] - times[usable])
    high = np.min(ends[following[usable]] - times[usable])
    warn(
        f"In {name}, {markers.name} and the EEG are stamped by different clocks. Its markers are "
        f"placed by their order in the file, and may be off by {abs(high - low) / 2:.2f} s plus "
        "the amplifier's delay."
    )
    return float(low + high) / 2
