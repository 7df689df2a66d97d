"""Opening a recording: pick the reader, then settle what every format leaves in doubt."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtbci.errors import UserError, warn
from rtbci.limits import MAX_MARKERS_PER_SECOND
from rtbci.recordings.channels import describe_channels, is_counter, listing, rename_channels
from rtbci.recordings.readers import EXTENSIONS, HEADERS, READERS, SIGNATURES
from rtbci.recordings.readers.contents import (
    Contents,
    ReadOptions,
    check_channel_count,
    check_rate,
)
from rtbci.recordings.recording import Channel, Event, Recording
from rtbci.recordings.triggers import TriggerDecoder, marker_text
from rtbci.recordings.units import microvolts_per_unit, parse_unit, plausible_scale

_EXCERPT_SAMPLES = 1024
_EXCERPTS = 8
_VALUES_AT_ONCE = 2**21


def read_recording(
    path: Path | str,
    *,
    unit: str | None = None,
    sfreq: float | None = None,
    channel_names: Sequence[str] | None = None,
    stream: str | None = None,
    markers: str | None = None,
) -> Recording:
    """Open a recording in any supported format.

    `unit`, `sfreq` and `channel_names` overrule the file. `stream` names the EEG stream of an XDF
    file, and `markers` the stream, channel, column or BCI2000 state that holds the cues.
    """
    path = Path(path)
    if unit is not None:
        parse_unit(unit)
    if sfreq is not None:
        check_rate(sfreq, "--sfreq")
    options = ReadOptions(
        unit=unit, sfreq=sfreq, channel_names=channel_names, stream=stream, markers=markers
    )
    try:
        path = header_of(path)
        # Damaged numbers overflow in casts and sums; they end as NaNs, which are handled.
        with np.errstate(all="ignore"):
            return _settle(READERS[_format_of(path)](path, options), options, path.name)
    except FileNotFoundError as error:
        raise UserError(f"There is no file {error.filename or path}. Check the path.") from error
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror or error}.") from error


def header_of(path: Path) -> Path:
    """The header that a data or marker file belongs to, or else the file itself."""
    suffix = HEADERS.get(path.suffix.lower())
    if suffix is None or not path.with_suffix(suffix).is_file():
        return path
    # BCI2000 shares the extension .dat, and its files are often converted where they lie.
    with suppress(OSError), path.open("rb") as file:
        if file.read(16).startswith(tuple(SIGNATURES)):
            return path
    return path.with_suffix(suffix)


def _format_of(path: Path) -> str:
    if path.is_dir():
        if path.suffix.lower() in (".mff", ".ds", ".mefd"):
            return "mne"
        raise UserError(f"{path} is a folder. Name the recordings in it, as in {path / '*.xdf'}.")
    if path.exists() and not path.is_file():
        raise UserError(f"{path} is not a regular file. Save the recording to a file first.")
    with path.open("rb") as file:
        start = file.read(16)
    if not start:
        raise UserError(f"{path} is empty.")
    name = path.name.lower()
    by_name = next((kind for end, kind in EXTENSIONS.items() if name.endswith(end)), "mne")
    by_start = next((kind for mark, kind in SIGNATURES.items() if start.startswith(mark)), by_name)
    # A table may well begin with a zero and some spaces, as EDF does.
    return by_name if by_name == "text" and start.startswith(b"0") else by_start


def _settle(contents: Contents, options: ReadOptions, name: str) -> Recording:
    sfreq = float(options.sfreq or contents.sfreq)
    check_channel_count(len(contents.labels), name)
    check_rate(sfreq, name)
    if contents.n_samples < 1:
        raise UserError(f"{name} holds no samples.")
    excerpt = _excerpt(contents)
    channels = _channels(contents, excerpt, options, name)
    scales = _scales(contents, channels, excerpt, options, name)[:, None]

    def read(start: int, stop: int) -> np.ndarray:
        start, stop, _ = slice(start, stop).indices(contents.n_samples)
        if stop <= start:
            return np.empty((len(channels), 0))
        try:
            with np.errstate(all="ignore"):
                samples = np.ascontiguousarray(contents.read(start, stop))
                samples *= scales
                samples[np.isinf(samples)] = np.nan
        except OSError as error:
            raise UserError(f"Cannot read {name} any more: {error.strerror}.") from error
        return samples

    return Recording(
        name=name,
        sfreq=sfreq,
        channels=channels,
        n_samples=contents.n_samples,
        read=read,
        events=_events(contents, channels, options, name),
        gaps=tuple(sorted({int(gap) for gap in contents.gaps if 0 < gap < contents.n_samples})),
        measured_sfreq=contents.measured_sfreq,
    )


def _excerpt(contents: Contents) -> np.ndarray:
    """Stretches from all over the file, since its start is often flat or unsettled."""
    if contents.n_samples <= _EXCERPTS * _EXCERPT_SAMPLES:
        return contents.read(0, contents.n_samples)
    starts = np.linspace(0, contents.n_samples - _EXCERPT_SAMPLES, _EXCERPTS).astype(int).tolist()
    return np.hstack([contents.read(start, start + _EXCERPT_SAMPLES) for start in starts])


def _channels(
    contents: Contents, excerpt: np.ndarray, options: ReadOptions, name: str
) -> tuple[Channel, ...]:
    channels = list(describe_channels(contents.labels, contents.types))
    if not any(channel.kind == "eeg" for channel in channels):
        # "misc" is what MNE calls channels whose type nobody gave.
        types = [None if kind == "misc" else kind for kind in contents.types]
        channels = list(describe_channels(contents.labels, types))
    for index, channel in enumerate(channels):
        if options.markers and not contents.events_complete and _is_named(channel, options.markers):
            channels[index] = replace(channel, kind="stim")
        elif channel.kind == "eeg" and is_counter(excerpt[index]):
            warn(f"{channel.name} in {name} counts samples, so it is not taken as EEG.")
            channels[index] = replace(channel, kind="misc")
    if options.channel_names is not None:
        channels = list(rename_channels(channels, options.channel_names))
    if not any(channel.kind == "eeg" for channel in channels):
        raise UserError(
            f"{name} has no EEG channels, only {listing([c.name for c in channels])}. "
            "If some are EEG, name them with --channel-names."
        )
    return tuple(channels)


def _is_named(channel: Channel, name: str) -> bool:
    return channel.name.casefold() == describe_channels([name])[0].name.casefold()


def _scales(
    contents: Contents,
    channels: Sequence[Channel],
    excerpt: np.ndarray,
    options: ReadOptions,
    name: str,
) -> np.ndarray:
    """Channels that declare the same unit are judged together, and EOG goes with the EEG."""
    scales = np.ones(len(channels))
    worths = [microvolts_per_unit(unit) for unit in contents.units]
    eeg = [i for i, channel in enumerate(channels) if channel.kind == "eeg"]
    usual = Counter(worths[i] for i in eeg).most_common(1)[0][0]
    group = [i for i in eeg if worths[i] == usual]
    scale = plausible_scale(excerpt[group], contents.units[group[0]], options.unit, source=name)
    for index, channel in enumerate(channels):
        if channel.kind in ("eeg", "eog"):
            scales[index] = scale if worths[index] == usual else worths[index] or scale
    return scales


def _events(
    contents: Contents, channels: Sequence[Channel], options: ReadOptions, name: str
) -> tuple[Event, ...]:
    events = list(contents.events)
    if not contents.events_complete:
        triggers = [i for i, channel in enumerate(channels) if channel.kind == "stim"]
        if options.markers:
            events = []
            triggers = [i for i in triggers if _is_named(channels[i], options.markers)]
            if not triggers:
                raise UserError(
                    f"{name} has no channel {options.markers!r} to take markers from. "
                    f"Leave out --markers, or choose from: {listing([c.name for c in channels])}."
                )
        # Exporters often store an event twice, as an annotation and in a trigger channel.
        known = {(e.sample + shift, e.label) for e in events for shift in (-1, 0, 1)}
        found = _trigger_events(contents, channels, triggers, name)
        events += [e for e in dict.fromkeys(found) if (e.sample, e.label) not in known]
    if len(events) > MAX_MARKERS_PER_SECOND * max(1.0, contents.n_samples / (contents.sfreq or 1)):
        raise UserError(
            f"{name} has more than {MAX_MARKERS_PER_SECOND} markers a second. "
            "Choose the stream or channel with the cues with --markers."
        )
    labelled = [Event(int(e.sample), text) for e in events if (text := marker_text(e.label))]
    # A marker that closes the recording may lie just past the last sample.
    inside = [event for event in labelled if 0 <= event.sample <= contents.n_samples]
    if outside := len(labelled) - len(inside):
        warn(f"{name}: left out {outside} of {len(labelled)} markers, which lie outside the EEG.")
    last = contents.n_samples - 1
    placed = (Event(min(event.sample, last), event.label) for event in inside)
    return tuple(sorted(placed, key=lambda event: event.sample))


def _trigger_events(
    contents: Contents, channels: Sequence[Channel], triggers: list[int], name: str
) -> list[Event]:
    # Neuromag systems store each line by itself as well as their sum.
    triggers = [i for i in triggers if channels[i].name in ("STI101", "STI 014")] or triggers
    decoders = {index: TriggerDecoder(channels[index].name) for index in triggers}
    found: dict[int, list[Event]] = {index: [] for index in triggers}
    size = _VALUES_AT_ONCE // len(channels)
    for start in range(0, contents.n_samples, size):
        if not found:
            break
        samples = contents.read(start, min(start + size, contents.n_samples))
        for index in list(found):
            found[index] += decoders[index].push(samples[index], start)
            if len(found[index]) > max(100, 0.25 * min(start + size, contents.n_samples)):
                warn(f"{channels[index].name} in {name} changes too often to hold markers.")
                del found[index]
    used = {index: events for index, events in found.items() if events}
    if len(used) > 1 and all(len({e.label for e in events}) == 1 for events in used.values()):
        values = [events[0].label for events in used.values()]
        if len(set(values)) < len(values):
            # One line for each kind of event: only the channel's name tells them apart.
            return [Event(e.sample, channels[i].name) for i, events in used.items() for e in events]
    return [event for events in used.values() for event in events]
