"""The clean, wide-band trials that every analysis starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from mne.time_frequency import tfr_array_morlet
from scipy.signal import detrend

from calibration.analysis.drawing.blocks import Head, span_text
from calibration.analysis.drawing.colours import Palette
from calibration.analysis.drawing.heads import Cap
from calibration.analysis.reference import hand_channels, local_reference
from rtbci import progress
from rtbci.decoders.statistics.cue_order import CueOrder
from rtbci.model import Model

Span = tuple[float, float]

BEFORE_CUE = 2.0
# Clear of the cue's own response, and of the wavelets' reach past the trial's start.
REFERENCE: Span = (-1.5, -0.5)
RHYTHMS: dict[str, Span] = {"mu": (8.0, 13.0), "beta": (14.0, 30.0)}
_EDGE = 0.25
_SPECTRA_PER_SECOND = 16
_REACTION = 0.5


@dataclass(frozen=True)
class Study:
    """`signals` is (trial, channel, sample) as recorded, from `BEFORE_CUE` seconds before the cue.

    `codes` are positions in `classes`. `baseline` holds stretches of the resting baseline in the
    same form, if one was recorded. `model`, if any, is what advice is given about.
    """

    signals: np.ndarray
    codes: np.ndarray
    classes: tuple[str, ...]
    names: tuple[str, ...]
    sfreq: float
    baseline: np.ndarray | None = None
    notes: tuple[str, ...] = ()
    model: Model | None = None

    @property
    def sample_times(self) -> np.ndarray:
        return (np.arange(self.signals.shape[-1]) - round(BEFORE_CUE * self.sfreq)) / self.sfreq

    @property
    def before_cue(self) -> np.ndarray:
        return self.signals[..., self.sample_times < 0]

    @cached_property
    def _kept_samples(self) -> slice:
        first = round((BEFORE_CUE + REFERENCE[0]) * self.sfreq)
        last = self.signals.shape[-1] - round(_EDGE * self.sfreq)
        return slice(first, last + 1, round(self.sfreq / _SPECTRA_PER_SECOND))

    @cached_property
    def times(self) -> np.ndarray:
        """Those of `spectra`."""
        return self.sample_times[self._kept_samples]

    @cached_property
    def frequencies(self) -> np.ndarray:
        return np.arange(4.0, min(35.0, 0.4 * self.sfreq), 2.0)

    @cached_property
    def spectra(self) -> np.ndarray:
        """Morlet coefficients in the local reference, as (trial, channel, frequency, time).

        Each wavelet has f/2 cycles, so all have σ = 80 ms in time and 2 Hz in frequency.
        """
        matrix, _ = local_reference(self.names)
        shape = (*self.signals.shape[:2], len(self.frequencies), len(self.times))
        spectra = np.empty(shape, np.complex64)
        for trial in progress.steps(range(len(spectra))):
            spectra[trial] = tfr_array_morlet(
                detrend(matrix @ self.signals[trial])[None],
                self.sfreq,
                self.frequencies,
                n_cycles=self.frequencies / 2,
                decim=self._kept_samples,
                verbose="error",
            )[0]
        return spectra

    @cached_property
    def power(self) -> np.ndarray:
        return np.abs(self.spectra) ** 2

    @cached_property
    def cap(self) -> Cap:
        return Cap(self.names)

    @property
    def imagery(self) -> Span:
        return _REACTION, float(self.times[-1])

    @property
    def periods(self) -> list[Span]:
        """The reaction to the cue, then the imagery in at most four parts."""
        stop = float(self.times[-1])
        step = 0.5 if stop < 2 else float(np.ceil((stop - _REACTION) / 4))
        edges = [0.0, *np.arange(_REACTION, stop - 0.45 * step, step), stop]
        return [(float(start), float(end)) for start, end in pairwise(edges)]

    def during(self, span: Span) -> np.ndarray:
        return (self.times >= span[0] - 1e-9) & (self.times <= span[1] + 1e-9)

    def within(self, band: Span) -> np.ndarray:
        return (self.frequencies >= band[0]) & (self.frequencies <= band[1])

    def band_power(self, band: Span) -> np.ndarray:
        """(trial, channel, time)."""
        return self.power[:, :, self.within(band)].mean(axis=2)

    def by_class(self, values: np.ndarray) -> list[np.ndarray]:
        """Split one row a trial."""
        return [values[self.codes == code] for code in range(len(self.classes))]

    def class_means(self, values: np.ndarray) -> np.ndarray:
        return np.array([part.mean(axis=0) for part in self.by_class(values)])

    def first_trials(self, per_class: int) -> "Study":
        kept = np.sort(
            np.concatenate([i[:per_class] for i in self.by_class(np.arange(len(self.codes)))])
        )
        early = replace(self, signals=self.signals[kept], codes=self.codes[kept])
        vars(early)["spectra"] = self.spectra[kept]  # Fills the cache.
        return early

    @property
    def contrasts(self) -> list[str]:
        """What the first classes are each set against: with two classes, one contrast is all."""
        if len(self.classes) == 2:
            return [f"{self.classes[0]} against {self.classes[1]}"]
        return [f"{name} against the others" for name in self.classes]

    def shown_channels(self, relevance: np.ndarray) -> list[int]:
        """Rows to plot: the hand areas, Cz, and the one where `relevance` peaks."""
        if len(self.names) <= 4:
            return list(range(len(self.names)))
        usual = hand_channels(self.names)
        if len(usual) not in (1, 2):
            return sorted(np.argsort(-relevance)[:3].tolist())
        names = [*usual[:1], *{"Cz"} & set(self.names), *usual[1:]]
        return list(dict.fromkeys([*map(self.names.index, names), int(relevance.argmax())]))

    def heads_over_time(
        self, values: np.ndarray, palette: Palette, named: tuple[int, ...]
    ) -> list[Head]:
        """Draw (period, channel), naming the electrode at the index `named`."""
        period, channel = named
        return [
            self.cap.map(
                row, palette, span_text(*span), marked=[self.names[channel]] * (i == period)
            )
            for i, (span, row) in enumerate(zip(self.periods, values, strict=True))
        ]


def peak(values: np.ndarray) -> tuple[int, ...]:
    """The index of the largest value."""
    return tuple(map(int, np.unravel_index(np.argmax(values), values.shape)))


def standard_errors(parts: Sequence[np.ndarray]) -> np.ndarray:
    """Of each part's mean over its first axis."""
    return np.array([part.std(axis=0, ddof=1) / np.sqrt(len(part)) for part in parts])


def shuffles(codes: np.ndarray, count: int = 199) -> np.ndarray:
    """The labels in other orders, as (shuffle, trial). Blocks of one class stay whole."""
    return CueOrder.of(codes).shuffles(count)


def shuffle_p_value(observed: float, shuffled: Sequence[float] | np.ndarray) -> float:
    """A shuffle that restores the labels must count as a tie, whatever the rounding."""
    as_large = np.asarray(shuffled) >= observed - 1e-4 * abs(observed)
    return (1 + int(as_large.sum())) / (1 + len(shuffled))
