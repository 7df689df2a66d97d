"""A virtual participant: simulated EEG that answers cues. It counts samples and has no clock."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from rtbci.errors import UserError
from rtbci.recordings import Channel
from simulators import DEFAULT_SKILL
from simulators.cognition import DEPTHS, Cognition
from simulators.head import DEFAULT_CHANNELS, ELECTRODES, cap, spread
from simulators.imagery import LAG_ONLY_PATTERNS, PATTERNS, Mind

DEFAULT_SFREQ = 250.0
RHYTHM_SITES = ("C3", "C4", "Cz", "C5", "C6")
MU_BAND, BETA_BAND = (9.5, 12.5), (18.0, 24.0)

# RMS at the electrode above each source, in microvolts.
_BACKGROUND, _SENSOR_NOISE, _MAINS = 11.0, 1.5, 3.0
_MU, _BETA, _ALPHA, _COUPLED = 10.0, 5.0, 7.0, 14.0
_BLINK_PEAK, _BLINK_SECONDS, _SECONDS_BETWEEN_BLINKS = 120.0, 0.35, 5.0
_DEEPEST_FALL = 0.8
_EYES_CLOSED_ALPHA = 14.0
_LONGEST_LAG = 0.125


class _Noise:
    """Independent streams of filtered noise with unit RMS, the same however they are chunked."""

    def __init__(self, sos: np.ndarray, count: int, sfreq: float, rng: np.random.Generator) -> None:
        self._sos, self._count, self._rng = sos, count, rng
        self._state = np.zeros((len(sos), count, 2))
        self._gain = 1 / np.linalg.norm(signal.sosfilt(sos, signal.unit_impulse(round(8 * sfreq))))
        self.draw(round(2 * sfreq))

    def draw(self, n: int) -> np.ndarray:
        white = self._rng.standard_normal((n, self._count)).T
        coloured, self._state = signal.sosfilt(self._sos, white, zi=self._state)
        return self._gain * coloured


def _one_over_f(sfreq: float) -> np.ndarray:
    """Poles and zeros that alternate on a log scale give power that falls about as 1/f."""
    poles = np.array([0.4, 2.0, 10.0, 50.0])
    zeros = poles * 5**0.6
    return signal.zpk2sos(*(np.exp(-2 * np.pi * f / sfreq) for f in (zeros, poles)), 1.0)


class Participant:
    """1/f background, mu and beta rhythms, lagged couplings, evoked responses, hum and blinks.

    skill: from 0, where the EEG holds no trace of the cues, to 1.
    channels: a count, or 10-05 names.
    classes: names to learn in this order, so that unfamiliar ones always mean the same.
    rhythm: the size of the resting mu and beta rhythms, 1 being usual.
    lag_only: left and right differ in nothing but the sign of one coupling's lag.
    """

    def __init__(
        self,
        *,
        skill: float = DEFAULT_SKILL,
        seed: int | None = None,
        sfreq: float = DEFAULT_SFREQ,
        channels: int | Sequence[str] = DEFAULT_CHANNELS,
        classes: Sequence[str] = (),
        rhythm: float = 1.0,
        lag_only: bool = False,
        mains: float = 50.0,
    ) -> None:
        if not 0 <= skill <= 1:
            raise UserError(f"Skill runs from 0 to 1, not {skill}.")
        if not 100 <= sfreq <= 10_000:
            raise UserError(f"The virtual amplifier runs at 100 to 10,000 Hz, not {sfreq:g}.")
        names = cap(channels)
        self.channels = tuple(Channel(name) for name in names)
        self.sfreq, self.skill, self.n_samples = float(sfreq), skill, 0
        self._mains = mains
        rngs = iter(np.random.default_rng(seed).spawn(10))
        patterns = LAG_ONLY_PATTERNS if lag_only else PATTERNS
        self.mind = Mind(patterns, next(rngs))
        for name in classes:
            self.mind.pattern_of(name)
        pairs = ((c.first, c.second) for pattern in patterns.values() for c in pattern.couplings)
        self._pairs = list(dict.fromkeys(pairs))

        def source(band: tuple[float, float], count: int) -> _Noise:
            sos = signal.butter(2, band, "bandpass", fs=sfreq, output="sos")
            return _Noise(sos, count, sfreq, next(rngs))

        self._background = _Noise(_one_over_f(sfreq), 64, sfreq, next(rngs))
        self._mu, self._beta = (source(band, len(RHYTHM_SITES)) for band in (MU_BAND, BETA_BAND))
        self._alpha = source((8.5, 11.5), 2)
        self._coupled = source((8.0, 30.0), 2 * len(self._pairs))
        self._coupled_past = self._coupled.draw(round(_LONGEST_LAG * sfreq) + 1)
        self._sensor_rng, self._blink_rng = next(rngs), next(rngs)
        self._blinks = [self._blink_rng.exponential(_SECONDS_BETWEEN_BLINKS)]

        background = spread(names, ELECTRODES[:64], 0.22)
        self._to_background = _BACKGROUND * background / np.linalg.norm(background, axis=1)[:, None]
        self._to_rhythms = rhythm * spread(names, RHYTHM_SITES, 0.17)
        self._to_alpha = _ALPHA * spread(names, ("O1", "O2"), 0.3)
        self._to_closed = _EYES_CLOSED_ALPHA * spread(names, ("PO3", "PO4"), 0.7)
        self._to_coupled = _COUPLED * spread(names, [n for pair in self._pairs for n in pair], 0.1)
        self._to_blink = _BLINK_PEAK * spread(names, ("Fpz",), 0.4)
        self._to_mains = _MAINS * next(rngs).uniform(0.8, 2.0, size=(len(names), 1))
        self._cognition = Cognition(names, skill, next(rngs))

    def hear(self, label: str, sample: int) -> None:
        """See a marker: a class name, `target:CLASS`, `go`, `trial_end` and so on."""
        if label in DEPTHS:
            self._cognition.see(label, sample / self.sfreq)
            label = "rest"
        self.mind.hear(label, sample / self.sfreq)

    def generate(self, n: int) -> np.ndarray:
        """The next `n` samples, as (channel, sample) microvolts."""
        if n <= 0:
            return np.empty((len(self.channels), 0))
        times = (self.n_samples + np.arange(n)) / self.sfreq
        self.n_samples += n
        self.mind.forget_before(times[0] - 1.0)
        rhythms = (_MU * self._mu.draw(n) + _BETA * self._beta.draw(n)) * self._rhythm_gain(times)
        evoked, gain = self._cognition.effects(times)
        alpha, closed = gain * self._alpha.draw(n), self.mind.eyes_closed(times)
        return (
            self._to_background @ self._background.draw(n)
            + evoked
            + self._to_rhythms @ (gain * rhythms)
            + self._to_alpha @ alpha
            + self._to_closed @ (alpha * closed)
            + self._to_coupled @ self._couplings(times)
            + self._to_blink * (self._blink(times) * (1 - closed))
            + self._to_mains * np.sin(2 * np.pi * self._mains * times)
            + _SENSOR_NOISE * self._sensor_rng.standard_normal((n, len(self.channels))).T
        )

    def _rhythm_gain(self, times: np.ndarray) -> np.ndarray:
        effort = np.zeros((len(RHYTHM_SITES), len(times)))
        for intention in self.mind.intentions:
            for row in map(RHYTHM_SITES.index, intention.pattern.quieted):
                effort[row] = np.maximum(effort[row], intention.effort(times))
        return 1 - _DEEPEST_FALL * self.skill * effort

    def _couplings(self, times: np.ndarray) -> np.ndarray:
        """Two sources a pair. Coupled, the later one repeats the earlier at unchanged power."""
        past = self._coupled_past.shape[1]
        known = np.concatenate([self._coupled_past, self._coupled.draw(len(times))], axis=1)
        self._coupled_past = known[:, -past:]
        sources = known[:, past:].copy()
        for intention in self.mind.intentions:
            for coupling in intention.pattern.couplings:
                first = 2 * self._pairs.index((coupling.first, coupling.second))
                leader, follower = (first, first + 1) if coupling.lag >= 0 else (first + 1, first)
                delay = round(abs(coupling.lag) * self.sfreq)
                share = self.skill * intention.coupled(coupling, times - max(coupling.lag, 0.0))
                echo = known[leader, past - delay : known.shape[1] - delay]
                sources[follower] = np.sqrt(1 - share) * sources[follower] + np.sqrt(share) * echo
        return sources

    def _blink(self, times: np.ndarray) -> np.ndarray:
        while self._blinks[-1] < times[-1]:
            pause = _BLINK_SECONDS + self._blink_rng.exponential(_SECONDS_BETWEEN_BLINKS)
            self._blinks.append(self._blinks[-1] + pause)
        self._blinks = [blink for blink in self._blinks if blink + _BLINK_SECONDS >= times[0]]
        phase = (times - np.array(self._blinks)[:, None]) / _BLINK_SECONDS
        return (np.sin(np.pi * np.clip(phase, 0, 1)) ** 2).sum(axis=0)
