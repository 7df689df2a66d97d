"""Notice electrodes that die or come back, whether or not cues are coming."""

import numpy as np

from rtbci.model import Model
from rtbci.preprocessing.signal_path import SignalPath

SECONDS_JUDGED = 2.0


class ElectrodeWatch:
    """Judges the signal on a fixed grid of samples, so that chunk size makes no difference."""

    def __init__(self, model: Model, path: SignalPath) -> None:
        self._model, self._path = model, path
        self._length = round(SECONDS_JUDGED * model.sfreq)
        self._due = self._length
        self.dead = np.zeros(len(model.channels), dtype=bool)

    def advance(self) -> list[str]:
        notices = []
        while self._due <= self._path.n_filtered:
            window = self._path.window(self._due - self._length, self._due, [0])[0]
            self._due += self._length // 2
            dead = self._model.spatial.inspect(window, self._model.sfreq).dead
            if (died := dead & ~self.dead).any():
                notices.append(
                    f"No usable signal on {self._names(died)}: left out of the reference and "
                    "rebuilt from the other channels while enough remain. Check the contact."
                )
            if (revived := self.dead & ~dead).any():
                notices.append(f"The signal is back on {self._names(revived)}.")
            self.dead = dead
        return notices

    def _names(self, mask: np.ndarray) -> str:
        names = [self._model.channels[index] for index in np.flatnonzero(mask)]
        return "all channels" if mask.all() else ", ".join(names)
