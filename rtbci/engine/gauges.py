"""How far each window lies from rest toward each command, and what a command needs.

A gauge gives *activations*, which are about N(0, 1) at rest and N(`usual`, 1) during a command.
"""

from collections import deque
from itertools import compress

import numpy as np

from rtbci.decoders.fusion.evidence import Evidence
from rtbci.decoders.fusion.format1 import ContinuousDecoder

_ENOUGH_REST_SECONDS = 10.0
# What a command needs of someone whose imagery could hardly be made out in training.
_MOST_EVIDENCE = 8.0
# The resting level follows this quantile, which commands hardly move.
_QUANTILE, _QUANTILE_AT_REST = 0.25, -0.674


class EvidenceGauge:
    """Weighs the effort of any imagery with the lead of one command, by what training showed."""

    # A small lead counts for more than detection would give it: a wrong command is worse than none
    _LEAD_WEIGHT = 2.5
    # In standard deviations of rest. Testing for less would take drift for a command.
    _LEAST_USUAL, _FAINTEST_LEAD, _FAINTEST_EFFORT = 1.6, 0.2, 0.5
    # Someone whose commands differ clearly can afford to be asked for more.
    _LEAST_EVIDENCE, _EVIDENCE_PER_LEAD = 1.85, 1.45
    _MEMORY_SECONDS, _TRAINING_SECONDS = 60, 10

    def __init__(self, evidence: Evidence, *, adapt: bool) -> None:
        self._adapt, self._per_second = adapt, round(evidence.sfreq / evidence.hop)
        self._recent: deque[np.ndarray] = deque(maxlen=self._MEMORY_SECONDS * self._per_second)
        self._count, self._level, self._spread = 0, 0.0, np.ones(1 + len(evidence.commands))
        self._take(evidence)

    def tune(self, evidence: Evidence) -> None:
        """Keep up with a decoder that learns."""
        if evidence is not self.decoder:
            self._take(evidence)

    def _take(self, evidence: Evidence) -> None:
        self.decoder = evidence
        self._effort, self._leads = evidence.separation[0], evidence.separation[1:]
        weights = np.maximum(self._leads, np.minimum(self._LEAD_WEIGHT * self._leads, 1.2))
        norm = np.hypot(self._effort, weights)
        self._weights = self._effort / norm, weights / norm
        usual = (self._effort**2 + weights * self._leads) / norm
        self.usual = np.maximum(usual, self._LEAST_USUAL)
        alone = len(self._leads) == 1 and self._effort >= self._FAINTEST_EFFORT
        self.faint = (self._leads < self._FAINTEST_LEAD) & (not alone)
        needed = np.clip(
            self._EVIDENCE_PER_LEAD * self._leads, self._LEAST_EVIDENCE, _MOST_EVIDENCE
        )
        self.needed = np.where(self.faint, _MOST_EVIDENCE, needed)

    def activations(self, reading: np.ndarray) -> np.ndarray:
        """From the effort, and then each command's lead."""
        if self._adapt:
            self._recent.append(reading)
            if self._count % self._per_second == 0:
                self._follow()
            self._count += 1
        effort = (reading[0] - self._level) / self._spread[0]
        return self._weights[0] * effort + self._weights[1] * reading[1:] / self._spread[1:]

    def _follow(self) -> None:
        """Today's rest may scatter more than training's. Imagery explains some of the scatter."""
        recent = np.array(self._recent)
        trust = len(recent) / (len(recent) + self._TRAINING_SECONDS * self._per_second)
        effort, leads = recent[:, 0], recent[:, 1:]
        variances = np.r_[
            effort.var() - self._effort**2 / 4, np.mean(leads**2, axis=0) - self._leads**2 / 2
        ]
        self._spread = np.sqrt(1 + trust * np.maximum(variances - 1, 0))
        low = np.quantile(effort, _QUANTILE) - _QUANTILE_AT_REST * self._spread[0]
        self._level = trust * min(effort.mean(), low)


class CspGauge:
    """For models of format 1, whose decoder gives activations itself."""

    _SEPARATION, _FAINTEST = (2.0, 5.0), 1.0
    # A command needs what this much of the person's usual imagery gives.
    _USUAL_SECONDS, _LEAST_EVIDENCE = 2.0, 4.0
    _DRIFT_PER_SECOND, _LOWEST_LEVEL = 0.1, -0.5

    def __init__(self, decoder: ContinuousDecoder, *, adapt: bool) -> None:
        self.decoder, self._adapt = decoder, adapt
        self.usual = np.clip(decoder.separation, *self._SEPARATION)
        self.faint = decoder.separation < self._FAINTEST
        given = decoder.separation**2 / 2 * self._USUAL_SECONDS * decoder.sfreq / decoder.length
        needed = np.clip(given, self._LEAST_EVIDENCE, _MOST_EVIDENCE)
        self.needed = np.where(self.faint, _MOST_EVIDENCE, needed)
        self._level = np.zeros(len(decoder.commands))

    def activations(self, reading: np.ndarray) -> np.ndarray:
        if self._adapt:
            below = reading - self._level < _QUANTILE_AT_REST
            step = self._DRIFT_PER_SECOND * self.decoder.hop / self.decoder.sfreq
            self._level = np.maximum(self._level + step * (_QUANTILE - below), self._LOWEST_LEVEL)
        return reading - self._level


Gauge = EvidenceGauge | CspGauge


def expectations(gauge: Gauge) -> list[str]:
    """What the user should know before relying on self-paced commands."""
    if gauge.decoder.rest_seconds < _ENOUGH_REST_SECONDS:
        return [
            "The model saw little or no rest, so resting may give commands. "
            "Train it with a resting baseline as well."
        ]
    if faint := list(compress(gauge.decoder.commands, gauge.faint)):
        return [
            f"In training, {' and '.join(faint)} hardly differed from rest or from each other, so "
            "expect few self-paced commands. Use cues, or --evidence 2 and accept false ones."
        ]
    return []
