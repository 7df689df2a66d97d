"""The sliding window, read on a fixed grid of samples so that chunk size makes no difference."""

import numpy as np

from rtbci.decoders.fusion.decoder import FusionRun
from rtbci.decoders.fusion.evidence import Evidence
from rtbci.decoders.fusion.format1 import ContinuousDecoder
from rtbci.engine.gauges import CspGauge, EvidenceGauge, Gauge, expectations
from rtbci.engine.learner import Learner
from rtbci.engine.options import EngineOptions
from rtbci.engine.results import NO_REFERENCE, Estimate
from rtbci.engine.self_paced import Accumulator
from rtbci.engine.watch import Conditions, SignalWatch
from rtbci.errors import UserError
from rtbci.model import Model
from rtbci.preprocessing.signal_path import SignalPath

Sliding = Evidence | ContinuousDecoder


class SlidingWindow:
    def __init__(
        self,
        model: Model,
        path: SignalPath,
        watch: SignalWatch,
        learner: Learner,
        options: EngineOptions,
    ) -> None:
        if model.continuous is None:
            raise UserError("This model has no continuous decoder. Train it again, or use cues.")
        self._model, self._path, self._watch, self._learner = model, path, watch, learner
        self._first: Sliding = model.continuous
        # Evidence scores the classes in its own order, and the first format in the model's.
        self._classes = model.evidence.classes if model.evidence else model.classes
        self.due = self._first.length
        self._accumulator, self.notices = None, []
        if options.self_paced:
            gauge = _gauge(self._first, adapt=options.adapt)
            self._accumulator = Accumulator(gauge, self._classes, options)
            self.notices = expectations(gauge)

    def advance(self) -> list[tuple[int, Estimate]]:
        """The estimates that are now due, each with the index at which its window stops."""
        estimates = []
        while self.due <= self._path.n_filtered:
            estimates.append((self.due, self._estimate(self.due)))
            self.due += self._first.hop
        return estimates

    def _estimate(self, stop: int) -> Estimate:
        run, conditions = self._learner.at(stop - self._first.length), self._watch.at(stop)
        decoder = run.evidence if isinstance(run, FusionRun) else self._first
        time, reading = self._path.time_of_index(stop), self._read(decoder, conditions, stop)
        settling, command = isinstance(decoder, Evidence) and conditions.settling, None
        if self._accumulator and (settling or isinstance(reading, str)):
            self._accumulator.skip()
        elif self._accumulator and not isinstance(reading, str):
            gauge = self._accumulator.gauge
            if isinstance(gauge, EvidenceGauge) and isinstance(decoder, Evidence):
                gauge.tune(decoder)
            command = self._accumulator.step(*reading)
        if isinstance(reading, str):
            return Estimate(time, None, reading, settling=settling)
        given = dict(zip(self._classes, reading[0].tolist(), strict=True))
        probabilities = {name: given[name] for name in self._model.classes}
        return Estimate(time, probabilities, None, command, settling)

    def _read(
        self, decoder: Sliding, conditions: Conditions, stop: int
    ) -> tuple[np.ndarray, np.ndarray] | str:
        start, spatial = stop - decoder.length, conditions.spatial
        if problem := self._path.why_unusable(start, stop):
            return problem
        window = self._path.window(start, stop, [0])[0]
        inspection = spatial.inspect(window, self._model.sfreq)
        if inspection.problem:
            return inspection.problem
        window = spatial.apply(window, inspection.broken)
        if not isinstance(decoder, Evidence):
            probabilities, activations = decoder.read(window)
        elif conditions.reference is None or not conditions.readable:
            return NO_REFERENCE
        else:
            probabilities, activations = decoder.read(window, conditions.reference)
        if not np.isfinite(probabilities.sum() + activations.sum()):
            return "artefact: the signal gives no features"
        return probabilities, activations


def _gauge(decoder: Sliding, *, adapt: bool) -> Gauge:
    if isinstance(decoder, Evidence):
        return EvidenceGauge(decoder, adapt=adapt)
    return CspGauge(decoder, adapt=adapt)
