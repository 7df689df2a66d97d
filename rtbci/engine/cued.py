"""The queue of cues, each decided as soon as the last sample it needs is in."""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from rtbci.engine.options import EngineOptions
from rtbci.engine.outputs import Decision
from rtbci.errors import UserError
from rtbci.model import Model
from rtbci.preprocessing.quality import MAIN_BAND
from rtbci.preprocessing.signal_path import SignalPath
from rtbci.preprocessing.trials import window_indices


@dataclass(order=True)
class _Cue:
    """Ordered by `due`, so that cues are taken in the same order whatever the chunk size."""

    due: int
    number: int
    start: int = field(compare=False)
    sample: int = field(compare=False)
    onset: float = field(compare=False)
    truth: str | None = field(compare=False)
    answered: bool = field(default=False, compare=False)
    aborted_at: float = field(default=math.inf, compare=False)


@dataclass(frozen=True)
class _Reading:
    """What the signal alone says. The cue's class never gets this far."""

    probabilities: dict[str, float]
    problem: str | None
    clean_trial: np.ndarray | None = None


class CueQueue:
    def __init__(self, model: Model, path: SignalPath, options: EngineOptions) -> None:
        self._model, self._path, self._options = model, path, options
        self._run = model.decoder.start_run(adapt=options.adapt)
        self._offset, _ = window_indices(model.window, model.sfreq)
        # The band that quality is judged in comes first. Most decoders start with it anyway.
        self._skipped = int(model.decoder.bands[0] != MAIN_BAND)
        wanted = [*[MAIN_BAND] * self._skipped, *model.decoder.bands]
        self._bands = [path.bands.index(band) for band in wanted]
        self._baseline = model.decoder.baseline_samples()
        self._lessons: list[tuple[np.ndarray, int]] = []
        self._lengths = [model.decoder.samples_needed()]
        if options.early is not None:
            self._lengths[:0] = model.decoder.early_samples()
            if len(self._lengths) == 1:
                raise UserError(f"This {model.method} model cannot answer early. Use fusion.")
        if options.learn and not self._run.can_learn:
            raise UserError(f"A {model.method} model cannot learn during a run. Use fusion.")
        # Reused, since touching fresh memory would take a third of a decision's time.
        shape = len(model.decoder.bands), len(model.spatial.outputs), self._lengths[-1]
        self._padded = np.full(shape, 0.0)
        self._waiting: list[_Cue] = []
        self.n_cues = 0
        self._warm_up()

    def _warm_up(self) -> None:
        """Score noise once, so that nothing is compiled or imported when the first cue comes."""
        for length in self._lengths:
            shape = (len(self._model.decoder.bands), len(self._model.channels), length)
            noise = np.random.default_rng(0).normal(size=shape)
            self._run.score(self._model.spatial.apply(noise))

    def add(self, sample: int, truth: str | None) -> None:
        start = self._path.index_of(sample) + self._offset
        onset = self._path.time_of(sample)
        cue = _Cue(
            start + (self._baseline or self._lengths[0]),
            self.n_cues,
            start,
            int(sample),
            onset,
            truth,
        )
        heapq.heappush(self._waiting, cue)
        self.n_cues += 1

    def abort(self, sample: int) -> None:
        """The last cue's trial was broken off at this sample: it is neither obeyed nor scored."""
        for cue in self._waiting:
            if cue.number == self.n_cues - 1:
                cue.aborted_at = min(cue.aborted_at, self._path.index_of(sample))

    def advance(self, *, everything: bool = False) -> list[Decision]:
        """Decide the cues that are due, or `everything` when no more signal will come."""
        decisions = []
        self._study()
        while self._waiting and (everything or self._waiting[0].due <= self._path.n_filtered):
            cue = heapq.heappop(self._waiting)
            later = [length for length in self._lengths if cue.start + length > cue.due]
            self._study()
            if cue.due == cue.start + self._baseline:
                baseline, problem = self._signal(cue, cue.start)
                if baseline is not None and problem is None:
                    self._run.prepare(baseline)
            else:
                reading = self._read(cue)
                if not cue.answered and (not later or self._convincing(reading)):
                    cue.answered = True
                    decisions.append(self._decide(cue, reading))
                if not later:
                    self._remember(cue, reading)
            if later and (self._options.learn or not cue.answered):
                cue.due = cue.start + later[-1 if cue.answered else 0]
                heapq.heappush(self._waiting, cue)
        return decisions

    def _remember(self, cue: _Cue, reading: _Reading) -> None:
        if self._options.learn and cue.truth is not None and reading.clean_trial is not None:
            code = self._model.decoder.classes_.tolist().index(cue.truth)
            self._lessons.append((reading.clean_trial.copy(), code))

    def _study(self) -> None:
        """Learn one step late, so that learning never delays the command it follows."""
        while self._lessons:
            self._run.learn(*self._lessons.pop(0))

    def _signal(self, cue: _Cue, start: int) -> tuple[np.ndarray | None, str | None]:
        """What the decoder would see, if anything, and what is wrong with it, if anything."""
        if problem := self._path.why_unusable(start, cue.due, cue.start - self._offset):
            return None, problem
        window = self._path.window(start, cue.due, self._bands)
        inspection = self._model.spatial.inspect(window[0], self._model.sfreq)
        if not inspection.usable:
            return None, inspection.problem
        signal = self._model.spatial.apply(window[self._skipped :], inspection.broken)
        return signal, inspection.problem

    def _read(self, cue: _Cue) -> _Reading:
        if cue.aborted_at < cue.due:
            return _Reading({}, "missing data: the trial was aborted")
        trial, problem = self._signal(cue, cue.start + self._baseline)
        if trial is None:
            return _Reading({}, problem)
        if self._baseline:
            self._padded[..., self._baseline : cue.due - cue.start] = trial
            trial = self._padded[..., : cue.due - cue.start]
        scores = self._run.score(trial)
        if not np.isfinite(scores).all():
            return _Reading({}, problem or "artefact: the signal gives no features")
        return _Reading(self._model.probabilities(scores), problem, None if problem else trial)

    def _convincing(self, reading: _Reading) -> bool:
        level = max(self._options.early or 0.0, self._options.threshold)
        return reading.problem is None and max(reading.probabilities.values()) >= level

    def _decide(self, cue: _Cue, reading: _Reading) -> Decision:
        probabilities, reason = reading.probabilities, reading.problem
        best = max(probabilities, key=probabilities.__getitem__, default=None)
        if reason is None and best is not None and probabilities[best] < self._options.threshold:
            reason = f"low confidence: below the threshold of {self._options.threshold:g}"
        return Decision(
            cue=cue.number,
            onset=cue.onset,
            sample=cue.sample,
            truth=None if cue.aborted_at < cue.due else cue.truth,
            command=None if reason else best,
            best=best,
            probabilities=probabilities,
            reason=reason,
            decided_after=(cue.due - cue.start + self._offset) / self._model.sfreq,
        )
