"""Whether each channel carries usable EEG, and what to do if it does not."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from rtbci.recordings import Channel
from rtbci.recordings.channels import is_counter, listing

GOOD, NOT_EEG = "good", "not EEG"
REMEDIES = {
    "no data": "The amplifier sends no numbers here. Check that the channel is switched on.",
    "railed": "The input is at its limit. Reseat the electrode, then the reference and ground.",
    "flat": "Nothing is coming in. Plug the lead in, or untick the channel if it is not in use.",
    "noisy": "Part the hair, add gel and fix the lead. Ask for a loose jaw and a still head.",
    "mains hum": "Improve the contact, check the ground, and move chargers and cables away.",
    NOT_EEG: "A counter, trigger or sensor. It is recorded; leave it unticked for training.",
}
WINDOW_S = 3.0
_FLAT_UV = 0.3
_RAIL_UV = 3000.0
_NOISY_UV = 80.0
_OUTLIER_UV, _OUTLIER_RATIO = 30.0, 4.0
_HUM_UV = 20.0
_MAINS_HZ = (50.0, 60.0)
_RATE_TOLERANCE = 0.03


@dataclass(frozen=True)
class Quality:
    """`amplitude` is the RMS from 2 to 40 Hz and `hum` that at 50 or 60 Hz, in microvolts."""

    name: str
    status: str
    amplitude: float
    hum: float


def assess(samples: np.ndarray, sfreq: float, channels: Sequence[Channel]) -> list[Quality]:
    """Judge a few seconds of raw (channel, sample) microvolts."""
    missing = ~np.isfinite(samples)
    samples = _hold_level(samples, missing)
    # The median over segments keeps one blink from condemning a frontal channel.
    frequencies, density = signal.welch(
        samples,
        sfreq,
        nperseg=min(samples.shape[1], max(2, round(sfreq))),
        detrend="linear",
        average="median",
    )

    def rms(low: float, high: float) -> np.ndarray:
        band = (frequencies >= low) & (frequencies <= high)
        return np.sqrt(density[:, band].sum(axis=1) * frequencies[1])

    amplitude = rms(2, 40)
    hum = np.max([rms(mains - 2, mains + 2) for mains in _MAINS_HZ], axis=0)
    eeg = np.array([channel.kind == "eeg" for channel in channels])
    eog = np.array([channel.kind == "eog" for channel in channels])
    alive = amplitude[eeg & (amplitude > _FLAT_UV)]
    typical = np.median(alive) if len(alive) else np.inf
    outlier = amplitude > max(_OUTLIER_UV, _OUTLIER_RATIO * typical)
    # In order of precedence.
    tests = {
        NOT_EEG: ~(eeg | eog) | np.array([is_counter(values) for values in samples]),
        "no data": missing.mean(axis=1) > 0.5,
        "railed": _railed(samples),
        "flat": np.maximum(amplitude, hum) < _FLAT_UV,
        "mains hum": (hum > _HUM_UV) & (hum > amplitude),
        "noisy": eeg & ((amplitude > _NOISY_UV) | outlier),
    }
    statuses = np.select(list(tests.values()), list(tests), GOOD)
    return [
        Quality(channel.name, str(statuses[index]), float(amplitude[index]), float(hum[index]))
        for index, channel in enumerate(channels)
    ]


def _hold_level(samples: np.ndarray, missing: np.ndarray) -> np.ndarray:
    present = np.where(missing, 0.0, samples)
    level = present.sum(axis=1) / np.maximum(1, (~missing).sum(axis=1))
    return np.where(missing, level[:, None], samples)


def _railed(samples: np.ndarray) -> np.ndarray:
    size = np.abs(samples)
    peak = size.max(axis=1, keepdims=True)
    return (peak[:, 0] > _RAIL_UV) & ((size == peak).mean(axis=1) > 0.1)


def advice(qualities: Sequence[Quality]) -> list[str]:
    """A line for each kind of problem: the channels that have it, and the remedy."""
    lines = []
    for status, remedy in REMEDIES.items():
        names = [quality.name for quality in qualities if quality.status == status]
        if names:
            lines.append(f"{listing(names, 6)}: {status}. {remedy}")
    electrodes = [quality for quality in qualities if quality.status != NOT_EEG]
    if len(electrodes) > 1 and all(quality.status != GOOD for quality in electrodes):
        lines.insert(0, "No channel is good. Check the reference and ground electrodes first.")
    return lines


def rate_advice(measured: float | None, declared: float) -> str | None:
    if measured is None or abs(measured / declared - 1) <= _RATE_TOLERANCE:
        return None
    remedy = (
        "Samples may be getting lost: move the receiver closer, charge the battery, and check "
        if measured < declared
        else "Check "
    )
    return (
        f"The amplifier declares {declared:g} samples a second and delivers {measured:.0f}. "
        f"{remedy}the rate set in the amplifier's own program."
    )
