"""The estimator that adds up the evidence of covariance, triplets and the prior."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rtbci.decoders.base import Decoder, Run, TripletRow
from rtbci.decoders.fusion.covariance import BANDS, SPANS, CovarianceStage, spans_within
from rtbci.decoders.fusion.drift import Drift, Rest
from rtbci.decoders.fusion.prior import SHIPPED, Prior
from rtbci.decoders.fusion.symmetry import side_signs
from rtbci.decoders.fusion.timing import TimingStage, fit_timing, search
from rtbci.decoders.triplet import triplet_rows
from rtbci.errors import UserError
from rtbci.preprocessing.filters import Band
from rtbci.preprocessing.quality import MAIN_BAND
from rtbci.storable import storable
from rtbci.synchrony import Triplets
from rtbci.synchrony.features import LiveValues

EARLY_TIMES = (1.2, 2.0, 3.0)
_SHORTEST_BASELINE = 0.5


@storable("fusion")
class FusionDecoder(Decoder):
    """Covariance in two bands and two stretches of time, with triplets chosen by class contrast.

    prior: "default", "none" or a file. It applies to left against right hand imagery.
    exclude_person: IDs of the user's recordings, so that the prior can leave the user out.
    use_covariance, use_triplets, use_mirror: switch a part off, to see what it adds.
    use_early: also fit the shorter stages that answer early.
    """

    default_window = (-1.5, SPANS[-1][1])
    default_channels = "motor"
    expected_sharpness = 1.0

    def __init__(
        self,
        sfreq: float,
        tmin: float = -1.5,
        channels: Sequence[str] | None = None,
        *,
        prior: str = "default",
        exclude_person: Sequence[str] = (),
        use_covariance: bool = True,
        use_triplets: bool = True,
        use_mirror: bool = True,
        use_early: bool = True,
    ) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.channels = channels
        self.prior = prior
        self.exclude_person = exclude_person
        self.use_covariance = use_covariance
        self.use_triplets = use_triplets
        self.use_mirror = use_mirror
        self.use_early = use_early

    @property
    def bands(self) -> tuple[Band, ...]:
        return (MAIN_BAND, *BANDS)

    def baseline_samples(self) -> int:
        return round(-self.tmin * self.sfreq) if -self.tmin >= _SHORTEST_BASELINE else 0

    def early_samples(self) -> list[int]:
        lengths = [round((time - self.tmin) * self.sfreq) for time in EARLY_TIMES if self.use_early]
        return [n for n in lengths if 0.5 * self.sfreq < n < self.n_samples_ - 0.2 * self.sfreq]

    def _fit(self, trials: np.ndarray, codes: np.ndarray) -> None:
        if not (self.use_covariance or self.use_triplets):
            raise UserError("Fusion needs covariance or triplets. Leave one of them on.")
        if self.n_samples_ - self.baseline_samples() < 0.4 * self.sfreq:
            raise UserError("Fusion needs a window that reaches at least 0.4 s past the cue.")
        self.names_ = [self._name(channel) for channel in range(trials.shape[2])]
        lengths = [*self.early_samples(), self.n_samples_]
        self.covariance_: list[CovarianceStage | None] = [None] * len(lengths)
        self.timing_: list[TimingStage | None] = [None] * len(lengths)
        self.found_: Triplets | None = None
        self.rest_: Rest | None = None
        self.prior_people_: list[int] = []
        self.prior_note_: str | None = None
        if self.use_covariance:
            self._fit_covariance(trials[:, 1:], codes, lengths)
        if self.use_triplets:
            self.found_, critical = search(trials[:, 0], codes, self.sfreq, self.tmin)
            self.timing_ = [
                fit_timing(trials[:, 0, :, :n], codes, self.sfreq, self.tmin, self.found_, critical)
                for n in lengths
            ]

    def _fit_covariance(self, trials: np.ndarray, codes: np.ndarray, lengths: list[int]) -> None:
        signs = side_signs(self.classes_.tolist())
        prior = self._prior_weights(trials[..., self.baseline_samples() :], signs)
        mirrored = self.names_ if self.use_mirror and signs is not None else None
        self.covariance_ = [
            CovarianceStage.fit(
                trials[..., :length],
                codes,
                spans_within(length, self.sfreq, self.tmin),
                mirrored=mirrored,
                prior=prior,
            )
            for length in lengths
        ]
        if self.baseline_samples():
            self.rest_ = Rest.fit(trials[..., : self.baseline_samples()])

    def _prior_weights(self, trials: np.ndarray, signs: np.ndarray | None) -> np.ndarray | None:
        if str(self.prior).lower() == "none":
            return None
        prior = Prior.load(SHIPPED if self.prior == "default" else Path(str(self.prior)))
        if signs is None:
            if self.prior != "default":
                self.prior_note_ = "The prior is not used: it is for the classes left and right."
            return None
        if not prior.overlap(self.names_):
            self.prior_note_ = "The prior is not used: it needs channels such as C3 and C4."
            return None
        people = prior.strangers(self.exclude_person, trials, self.names_)
        if not people:
            self.prior_note_ = "The prior is not used: it has seen nobody but this person."
            return None
        self.prior_people_ = people
        self.prior_note_ = f"Prior: {len(people)} other people. {prior.credit}".strip()
        return signs[1] * prior.weights_for(self.names_, people)

    def _scores(self, trials: np.ndarray) -> np.ndarray:
        return FusionRun(self, adapt=False).scores(trials)

    def start_run(self, *, adapt: bool) -> Run:
        return FusionRun(self, adapt=adapt)

    def notes(self) -> list[str]:
        return [self.prior_note_] if self.prior_note_ else []

    def triplets(self) -> list[TripletRow]:
        if self.found_ is None:
            return []
        timing = self.timing_[-1]
        labels = np.repeat(self.classes_, len(self.found_) // len(self.classes_)).tolist()
        selected = np.empty(0, dtype=int) if timing is None else timing.selected
        return triplet_rows(self.found_, labels, self.names_, selected, self.found_.t_statistic)


class FusionRun(Run):
    """Follows drift and, when given labels, goes on learning the covariance part."""

    can_learn = True

    def __init__(self, decoder: FusionDecoder, *, adapt: bool) -> None:
        super().__init__(decoder)
        self._lengths = [*decoder.early_samples(), decoder.n_samples_]
        self._covariance = list(decoder.covariance_)
        self._values = {
            stage: LiveValues(decoder.sfreq, decoder.tmin, timing.triplets)
            for stage, timing in enumerate(decoder.timing_)
            if timing is not None
        }
        self._unlearned: list[deque[list[Any]]] = [deque(maxlen=50) for _ in decoder.classes_]
        self._drift = Drift(decoder.rest_) if adapt and decoder.rest_ is not None else None

    @property
    def _correction(self) -> np.ndarray | None:
        return None if self._drift is None else self._drift.correction

    def prepare(self, baseline: np.ndarray) -> None:
        if self._drift is not None:
            self._drift.update(baseline[1:])

    def score(self, trial: np.ndarray) -> np.ndarray:
        return self.scores(trial[None])[0]

    def scores(self, trials: np.ndarray) -> np.ndarray:
        stage = int(np.searchsorted(self._lengths, trials.shape[-1], side="right")) - 1
        if stage < 0:
            raise UserError(f"A trial needs {self._lengths[0]} samples, not {trials.shape[-1]}.")
        scores = np.zeros((len(trials), len(self.decoder.classes_)))
        if (covariance := self._covariance[stage]) is not None:
            features = covariance.features(trials[:, 1:], self._correction)
            scores += covariance.readout.scores(features)
        if (timing := self.decoder.timing_[stage]) is not None:
            scores += timing.scores(np.array([self._values[stage](t) for t in trials[:, 0]]))
        return scores

    def learn(self, trial: np.ndarray, code: int) -> None:
        """Wait for a trial of every class, or the look of today's EEG would mean the commonest."""
        stages = self._covariance
        features = [stage and stage.features(trial[None, 1:], self._correction) for stage in stages]
        self._unlearned[code].append(features)
        if all(self._unlearned):
            by_stage = zip(*(waiting.pop() for waiting in self._unlearned), strict=True)
            self._covariance = [
                stage and stage.having_seen(np.vstack(rows))
                for stage, rows in zip(stages, by_stage, strict=True)
            ]
