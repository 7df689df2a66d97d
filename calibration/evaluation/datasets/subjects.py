"""Whose recordings are evaluated."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rtbci.recordings import Recording, read_recording


@dataclass(frozen=True)
class Subject:
    """One person's files in the order they were made. Small, so that it can be sent to a worker.

    `classes` gives each class's markers, or None to recognise common ones.
    `baselines` are recordings of rest, without cues.
    """

    name: str
    paths: tuple[Path, ...]
    classes: Mapping[str, Sequence[str]] | None = None
    reader: Callable[[Path], Recording] = read_recording
    baselines: tuple[Path, ...] = ()

    def read(self) -> list[Recording]:
        return [self.reader(path) for path in self.paths]


def own_subjects(
    paths: Sequence[Path], reading: Mapping[str, Any], *, by_folder: bool
) -> list[Subject]:
    """All files as one subject, or one subject for each folder that holds some."""
    reader = partial(read_recording, **reading)
    groups: dict[Path, list[Path]] = {}
    for path in map(Path.absolute, paths):
        groups.setdefault((path if by_folder else paths[0].absolute()).parent, []).append(path)
    folders = [folder.resolve() for folder in groups]
    names = [folder.name or "subject" for folder in folders]
    if len(set(names)) < len(names):
        names = [str(folder) for folder in groups]
    return [
        Subject(name, tuple(files), reader=reader)
        for name, files in zip(names, groups.values(), strict=True)
    ]


def data_digest(recordings: Sequence[Recording]) -> str:
    """A hash of everything in the recordings that a result can depend on."""
    digest = hashlib.sha256()
    for recording in recordings:
        events = [(int(event.sample), event.label) for event in recording.events]
        channels = [(channel.name, channel.kind) for channel in recording.channels]
        gaps = [int(gap) for gap in recording.gaps]
        digest.update(
            repr((recording.name, float(recording.sfreq), channels, events, gaps)).encode()
        )
        for _, chunk in recording.chunks():
            digest.update(np.ascontiguousarray(chunk).data)
    return digest.hexdigest()
