"""EDF and BDF."""

from pathlib import Path

from rtbci.recordings.readers import through_mne
from rtbci.recordings.readers.contents import Contents, ReadOptions


def read(path: Path, options: ReadOptions) -> Contents:
    return through_mne.read(path, options)
