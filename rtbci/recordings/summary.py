"""What ``rtbci info`` says about a recording."""

from collections import Counter
from typing import Any

import numpy as np

from rtbci.recordings.recording import Recording

_STRETCH_SECONDS = 60.0
_MOST_STRETCHES = 10


def summarize(recording: Recording) -> dict[str, Any]:
    """Rate, length, channels, events and amplitude, as plain values."""
    names = recording.names("eeg")
    spread = _high_passed_std(recording)
    live = spread > 1e-6
    return {
        "name": recording.name,
        "sfreq": recording.sfreq,
        "n_samples": recording.n_samples,
        "duration": recording.duration,
        "n_channels": len(recording.channels),
        "eeg_channels": names,
        "eog_channels": recording.names("eog"),
        "other_channels": recording.names("stim", "misc"),
        "flat_channels": [name for name, alive in zip(names, live, strict=True) if not alive],
        "events": dict(sorted(Counter(event.label for event in recording.events).items())),
        "n_gaps": len(recording.gaps),
        "bad_channels": list(recording.bad_channels),
        "bad_seconds": sum(stop - start for start, stop in recording.bad_spans) / recording.sfreq,
        "epoch": recording.epoch,
        "measured_sfreq": recording.measured_sfreq,
        "median_std_uv": float(np.median(spread[live])) if live.any() else 0.0,
    }


def _high_passed_std(recording: Recording) -> np.ndarray:
    """Each EEG channel's standard deviation above 1 Hz, as the median over up to ten stretches."""
    from scipy import signal

    eeg = [i for i, channel in enumerate(recording.channels) if channel.kind == "eeg"]
    sos = signal.butter(4, min(1.0, recording.sfreq / 4), "high", fs=recording.sfreq, output="sos")
    size = max(2, min(round(_STRETCH_SECONDS * recording.sfreq), 2**22 // max(1, len(eeg))))
    count = min(_MOST_STRETCHES, -(-recording.n_samples // size))
    spreads = np.zeros((max(1, count), len(eeg)))
    for row, start in enumerate(np.linspace(0, max(0, recording.n_samples - size), count)):
        stretch = recording.read(int(start), min(int(start) + size, recording.n_samples))
        for column, values in enumerate(stretch[eeg]):
            # OpenBCI boards start with a sample of zeros, tens of millivolts from the next.
            values = np.trim_zeros(values[np.abs(values) < 1e100], "f")
            if len(values) > 1 and np.ptp(values) > 0:
                padding = min(len(values) - 1, round(3 * recording.sfreq))
                passed = signal.sosfiltfilt(sos, values, padtype="even", padlen=padding)
                spreads[row, column] = passed.std()
    return np.array([np.median(s[s > 0]) if s.any() else 0.0 for s in spreads.T])
