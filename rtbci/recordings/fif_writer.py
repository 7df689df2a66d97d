"""Saving a recording for MNE."""

from pathlib import Path

import mne
import numpy as np

from rtbci.errors import UserError
from rtbci.files import check_writable
from rtbci.recordings.recording import Recording


def write_fif(recording: Recording, path: Path) -> None:
    """Events become annotations, and each gap a ``BAD boundary``."""
    if path.exists():
        raise UserError(
            f"{path} already exists, and a recording is never overwritten. Choose another name."
        )
    check_writable(path)
    kinds = [channel.kind for channel in recording.channels]
    info = mne.create_info([c.name for c in recording.channels], recording.sfreq, kinds)
    volts = np.where(np.isin(kinds, ("eeg", "eog")), 1e-6, 1.0)[:, None]
    raw = mne.io.RawArray(recording.read(0, recording.n_samples) * volts, info, verbose="error")
    samples = [event.sample for event in recording.events] + list(recording.gaps)
    labels = [event.label for event in recording.events] + ["BAD boundary"] * len(recording.gaps)
    notes = mne.Annotations(np.divide(samples, recording.sfreq), 0.0, labels)
    try:
        raw.set_annotations(notes, verbose="error").save(path, verbose="error")
    except OSError as error:
        raise UserError(f"Could not write {path}: {error.strerror or error}.") from error
