"""The amplifier's signal as the experimenter watches it."""

import numpy as np
from scipy import signal

from calibration.session.amplifier_link import AmplifierLink
from calibration.session.quality import MAINS_HZ, motor_first
from rtbci.display.traces import TraceView
from rtbci.online.source import Block

_NOTCH_QUALITY, _HIGHEST_HZ = 8.0, 40.0
_MOST_ROWS = 24


def viewing_filter(sfreq: float) -> np.ndarray:
    """From 1 to 40 Hz, with notches for hum that is too large for the slope alone."""
    parts = [signal.butter(1, min(1.0, sfreq / 4), "high", fs=sfreq, output="sos")]
    if sfreq / 2 > _HIGHEST_HZ:
        parts.append(signal.butter(4, _HIGHEST_HZ, fs=sfreq, output="sos"))
    for mains in MAINS_HZ:
        if mains < sfreq / 2:
            parts.append(signal.tf2sos(*signal.iirnotch(mains, _NOTCH_QUALITY, fs=sfreq)))
    return np.concatenate(parts)


class RawTraces(TraceView):
    """The motor channels come first. Blinks and muscle stay in, and mains hum does not.

    A large cap would be a grey block, so only its first channels and the `wanted` one are shown.
    """

    def __init__(self) -> None:
        super().__init__(seconds=6)
        self._last: Block | None = None
        self._order: list[int] = []
        self._wanted: int | None = None

    def want(self, index: int | None) -> None:
        self._wanted = index
        if index is not None and index not in self._order:
            self._last = None

    def follow(self, link: AmplifierLink) -> None:
        for _ in range(len(link.blocks)):
            block, last = link.blocks.popleft(), self._last
            samples = np.nan_to_num(block.samples, posinf=0, neginf=0)
            if (
                last is None
                or not block.has_layout_of(last)
                or block.first != last.first + last.n_samples
            ):
                self._order = motor_first([channel.name for channel in block.channels])[:_MOST_ROWS]
                if self._wanted in set(range(len(block.channels))) - set(self._order):
                    self._order[-1] = self._wanted
                self.set_channels([block.channels[i].name for i in self._order], block.sfreq)
                self._filter = viewing_filter(block.sfreq)
                self._state = signal.sosfilt_zi(self._filter)[:, None] * samples[None, :, :1]
            filtered, self._state = signal.sosfilt(self._filter, samples, zi=self._state)
            self.append(filtered[self._order])
            self._last = block
