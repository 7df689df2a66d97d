"""The sliding window, read on a fixed grid of samples so that chunk size makes no difference."""

from itertools import compress

import numpy as np

from rtbci.decoders.continuous import ContinuousDecoder
from rtbci.engine.options import EngineOptions
from rtbci.engine.outputs import Estimate
from rtbci.engine.self_paced import FAINTEST, Accumulator
from rtbci.errors import UserError
from rtbci.model import Model
from rtbci.preprocessing.signal_path import SignalPath

_ENOUGH_REST_SECONDS = 10.0


class SlidingWindow:
    def __init__(self, model: Model, path: SignalPath, options: EngineOptions) -> None:
        if model.continuous is None:
            raise UserError("This model has no continuous decoder. Train it again, or use cues.")
        self._model, self._path = model, path
        self._decoder: ContinuousDecoder = model.continuous
        self._due = self._decoder.length
        self._accumulator = None
        self.notices: list[str] = []
        if options.self_paced:
            self._accumulator = Accumulator(self._decoder, model.classes, options)
            if self._decoder.rest_seconds < _ENOUGH_REST_SECONDS:
                self.notices.append(
                    "The model saw little or no rest, so resting may give commands. "
                    "Train it with a resting baseline as well."
                )
            elif faint := list(
                compress(self._decoder.commands, self._decoder.separation < FAINTEST)
            ):
                self.notices.append(
                    f"In training, {' and '.join(faint)} hardly differed from rest, so expect few "
                    "self-paced commands. Use cues, or --evidence 3 and accept false ones."
                )

    def advance(self) -> list[tuple[int, Estimate]]:
        """The estimates that are now due, each with the index at which its window stops."""
        estimates = []
        while self._due <= self._path.n_filtered:
            estimates.append((self._due, self._estimate(self._due)))
            self._due += self._decoder.hop
        return estimates

    def _estimate(self, stop: int) -> Estimate:
        time, reading = self._path.time_of_index(stop), self._read(stop)
        if isinstance(reading, str):
            if self._accumulator:
                self._accumulator.skip()
            return Estimate(time, None, reading)
        command = self._accumulator.step(*reading) if self._accumulator else None
        probabilities = dict(zip(self._model.classes, reading[0].tolist(), strict=True))
        return Estimate(time, probabilities, None, command)

    def _read(self, stop: int) -> tuple[np.ndarray, np.ndarray] | str:
        start, spatial = stop - self._decoder.length, self._model.spatial
        if problem := self._path.why_unusable(start, stop):
            return problem
        window = self._path.window(start, stop, [0])[0]
        inspection = spatial.inspect(window, self._model.sfreq)
        if inspection.problem:
            return inspection.problem
        probabilities, activations = self._decoder.read(spatial.apply(window, inspection.broken))
        if not np.isfinite(probabilities.sum() + activations.sum()):
            return "artefact: the signal gives no features"
        return probabilities, activations
