"""Find trials that are copies of earlier ones: from a copied file, or a looped replay.

A copy may have another unit, rate, format or filter, and its cue may be a few samples off. So
trials are compared by the phases of their spectra, at a range of small shifts. Every frequency
counts alike, which keeps hum or a strong rhythm from making two trials look the same.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.signal import detrend
from scipy.signal.windows import hann

from calibration.training.labels import Cue, find_cues
from rtbci.recordings import Recording

_SECONDS = 2.0
_FREQUENCIES = np.arange(8.0, 30.0, 1 / _SECONDS)
_SHIFTS = np.arange(-0.06, 0.061, 0.004)
_MOST_CHANNELS = 8
# A copy scores nearly 1. Different trials of one person reached 0.65, among 32 people.
_SAME = 0.85


def find_repeats(recordings: Sequence[Recording], cues: Sequence[Cue]) -> np.ndarray:
    """For each cue, whether its EEG is that of a cue earlier in the list."""
    return likeness_to_earlier(recordings, cues) > _SAME


def without_repeats(
    seen: Sequence[Recording], test: Sequence[Recording], classes: Mapping[str, Sequence[str]]
) -> tuple[list[Recording], int]:
    """`test` less the cues that repeat a trial of `seen` or of itself, and their number."""
    recordings = [*seen, *test]
    cues = find_cues(recordings, classes)
    repeats = {
        (cue.recording, cue.sample)
        for cue, repeated in zip(cues, find_repeats(recordings, cues), strict=True)
        if repeated and cue.recording >= len(seen)
    }
    cleared = [
        replace(own, events=tuple(e for e in own.events if (index, e.sample) not in repeats))
        for index, own in enumerate(test, start=len(seen))
    ]
    return cleared, len(repeats)


def likeness_to_earlier(recordings: Sequence[Recording], cues: Sequence[Cue]) -> np.ndarray:
    """Each trial's highest phase correlation with any before it."""
    caps = [recording.names("eeg") for recording in recordings]
    shared = [name for name in next(iter(caps), []) if all(name in cap for cap in caps)]
    likeness = np.zeros(len(cues))
    if not shared or not cues:
        return likeness
    names = shared[:: -(-len(shared) // _MOST_CHANNELS)]
    phases = np.array([_phases(recordings[cue.recording], cue.sample, names) for cue in cues])
    flat = phases.reshape(len(cues), -1)
    for shift in _SHIFTS:
        turn = np.exp(2j * np.pi * shift * _FREQUENCIES).astype(np.complex64)
        moved = (phases * turn).reshape(flat.shape)
        # Viewed as pairs of floats, the product is the real part of the complex one.
        alike = flat.view(np.float32) @ moved.view(np.float32).T
        likeness = np.maximum(likeness, np.tril(alike, -1).max(axis=1))
    return likeness


def _phases(recording: Recording, sample: int, names: Sequence[str]) -> np.ndarray:
    """(channel, frequency), of length 1 in all, and 0 where there is no signal."""
    phases = np.zeros((len(names), len(_FREQUENCIES)), dtype=np.complex64)
    length = round(_SECONDS * recording.sfreq)
    if not 0 <= sample <= recording.n_samples - length or length < 2:
        return phases
    own = [channel.name for channel in recording.channels]
    signal = recording.read(sample, sample + length)[[own.index(name) for name in names]]
    live = np.isfinite(signal).all(axis=1) & (signal != signal[:, :1]).any(axis=1)
    if not live.any():
        return phases
    tapered = detrend(signal[live]) * hann(length, sym=False)
    spectrum = np.fft.rfft(tapered)
    bins = np.round(_FREQUENCIES * _SECONDS).astype(int)
    known = bins < spectrum.shape[1]
    phases[np.ix_(live, known)] = np.exp(1j * np.angle(spectrum[:, bins[known]]))
    return phases / max(float(np.linalg.norm(phases)), 1.0)
