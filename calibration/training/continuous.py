"""Fit the sliding-window decoder, and cross-validate it with whole trials held out."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from calibration.training.channels import choose_channels
from calibration.training.options import TrainingOptions
from calibration.training.sliding import IMAGERY, clean_windows
from calibration.training.trials import Trials
from calibration.training.validation import contiguous_folds
from rtbci.decoders.base import TripletRow
from rtbci.decoders.continuous import (
    ESTIMATES_PER_SECOND,
    RHYTHMS,
    WINDOW_SECONDS,
    ContinuousDecoder,
    band_spectra,
    is_rest,
    lagged_cosines,
    log_powers,
)
from rtbci.decoders.sharpness import fit_sharpness
from rtbci.errors import UserError
from rtbci.model import Model
from rtbci.recordings import Recording

MOST_PAIRS = 8
_FEWEST_REST_WINDOWS = 10
_WHITENING_RIDGE = 0.03
_SHRINKAGE = 0.6
# The standard deviation of log power that a change in the contact of all electrodes brings.
_GAIN_CHANGE = 0.5
_BATCH = 64

Link = tuple[int, int, float]


@dataclass(frozen=True)
class _Windows:
    """`states` is a class's position, with the rest between trials after the classes."""

    spectra: list[np.ndarray]
    cosines: np.ndarray
    states: np.ndarray
    trials: np.ndarray
    cued: np.ndarray


@dataclass(frozen=True)
class _Fit:
    """`values` are every window's class scores and activations, as `weights` give them."""

    filters: np.ndarray
    weights: np.ndarray
    bias: np.ndarray
    values: np.ndarray


def fit_continuous(
    recordings: Sequence[Recording],
    trials: Trials,
    model: Model,
    options: TrainingOptions,
    fold_triplets: Sequence[Sequence[TripletRow]] | None = None,
) -> Model:
    """The model with a continuous decoder, or with a note on why it has none.

    `fold_triplets` are the triplets found in each fold's training trials. The model's own were
    chosen with every trial, so the folds never use them.
    """
    outputs, n_classes = model.spatial.outputs, len(model.classes)
    rows = _motor_rows(recordings, outputs)
    chosen = _links(model.triplets(), outputs)
    per_fold = [_links(found, outputs) for found in fold_triplets or ()]
    links = list(dict.fromkeys(itertools.chain(chosen, *per_fold)))
    commands = [code for code, name in enumerate(model.classes) if not is_rest(name)]
    rest = next((code for code in range(n_classes) if code not in commands), n_classes)
    windows = _measure(recordings, trials, model, options, rows, links, rest)
    folds = contiguous_folds(trials.labels, options.folds or TrainingOptions.folds)
    if windows is None or not commands or not _covers(windows, n_classes, folds):
        note = "Too few clean seconds of imagery for a continuous decoder: this model needs cues."
        notes = [*model.training.get("notes", []), note]
        return replace(model, training=model.training | {"notes": notes})

    def fit(training: np.ndarray, used: list[Link]) -> _Fit:
        columns = [links.index(link) for link in used]
        return _fit(windows, np.isin(windows.trials, training), columns, n_classes, commands, rest)

    final = fit(np.arange(len(trials.cues)), chosen)
    held_out = np.empty_like(final.values)
    for (training, test), used in zip(folds, per_fold or itertools.repeat([]), strict=False):
        tested = np.isin(windows.trials, test)
        held_out[tested] = fit(training, used).values[tested]

    scores, activations = held_out[:, :n_classes], held_out[:, n_classes:]
    truth = windows.states[windows.cued]
    sharpness = fit_sharpness(scores[windows.cued], truth)
    resting = activations[windows.states == rest]
    # Rest that was not fitted lies further out than rest that was, and new rest will too.
    centre, spread = np.zeros(len(commands)), np.ones(len(commands))
    if len(resting):
        centre, spread = resting.mean(axis=0), np.maximum(resting.std(axis=0), 1.0)
    usual = [activations[windows.states == code, i].mean() for i, code in enumerate(commands)]
    scale = np.concatenate([np.full(n_classes, sharpness), 1 / spread])
    decoder = ContinuousDecoder(
        sfreq=model.sfreq,
        length=round(WINDOW_SECONDS * model.sfreq),
        hop=int(model.sfreq // ESTIMATES_PER_SECOND),
        bands=RHYTHMS,
        rows=rows,
        filters=final.filters,
        pairs=_pairs(chosen),
        lags=_lags(chosen),
        weights=final.weights * scale[:, None],
        bias=(final.bias - np.concatenate([np.zeros(n_classes), centre])) * scale,
        commands=tuple(model.classes[code] for code in commands),
        separation=(usual - centre) / spread,
        rest_seconds=len(resting) * WINDOW_SECONDS / 2,
    )
    accuracy = float(np.mean(scores[windows.cued].argmax(axis=1) == truth))
    figures = {"continuous_accuracy": accuracy if options.folds else None}
    return replace(model, continuous=decoder, training=model.training | figures)


def _motor_rows(recordings: Sequence[Recording], names: Sequence[str]) -> np.ndarray:
    """The channels round the motor cortex, or all of them where the model has too few there."""
    with suppress(UserError):
        rows = np.flatnonzero(np.isin(names, choose_channels(recordings, None, "motor")))
        if len(rows) >= 2:
            return rows
    return np.arange(len(names))


def _links(triplets: Sequence[TripletRow], names: Sequence[str]) -> list[Link]:
    """The channels and lags of the best selected triplets."""
    usable = [row for row in triplets if row.selected and set(row.pair) <= set(names)]
    best = sorted(usable, key=lambda row: -row.score)
    links = ((names.index(row.pair[0]), names.index(row.pair[1]), row.lag) for row in best)
    return list(dict.fromkeys(links))[:MOST_PAIRS]


def _pairs(links: list[Link]) -> np.ndarray:
    return np.array([link[:2] for link in links], dtype=np.int64).reshape(-1, 2)


def _lags(links: list[Link]) -> np.ndarray:
    return np.array([link[2] for link in links], dtype=np.float64)


def _measure(
    recordings: Sequence[Recording],
    trials: Trials,
    model: Model,
    options: TrainingOptions,
    rows: np.ndarray,
    links: list[Link],
    rest: int,
) -> _Windows | None:
    """What features are made from, a batch at a time, as the windows themselves are large."""
    start, stop = options.window or IMAGERY
    start = max(start, IMAGERY[0])
    imagery = (start, stop) if stop - start >= WINDOW_SECONDS else IMAGERY
    found = clean_windows(recordings, trials.cues, model, imagery)
    places, spectra, cosines = [], [], []
    while batch := list(itertools.islice(found, _BATCH)):
        places += [place for place, _ in batch]
        signals = np.array([window for _, window in batch])
        spectra.append([z.copy() for z in band_spectra(signals[:, rows], model.sfreq, RHYTHMS)])
        cosines.append(lagged_cosines(signals, model.sfreq, _pairs(links), _lags(links)))
    if not places:
        return None
    numbers, cued = np.array([p.trial for p in places]), np.array([p.cued for p in places])
    codes = np.array([model.classes.index(cue.label) for cue in trials.cues])
    states = np.where(cued, codes[numbers], rest)
    kept = cued | (np.sum(~cued) >= _FEWEST_REST_WINDOWS)
    return _Windows(
        [np.concatenate(band)[kept] for band in zip(*spectra, strict=True)],
        np.concatenate(cosines)[kept],
        states[kept],
        numbers[kept],
        cued[kept],
    )


def _covers(windows: _Windows, n_classes: int, folds: list[tuple[np.ndarray, np.ndarray]]) -> bool:
    """Whether every fold has windows of every class to learn from."""
    learned = (windows.states[np.isin(windows.trials, training)] for training, _ in folds)
    return all(np.isin(range(n_classes), states).all() for states in learned)


def _fit(
    windows: _Windows,
    training: np.ndarray,
    columns: list[int],
    n_classes: int,
    commands: list[int],
    rest: int,
) -> _Fit:
    """Spatial filters, then a linear discriminant of the classes and rest."""
    states = windows.states[training]
    filters = np.array([_filters(z[training], states, commands, rest) for z in windows.spectra])
    powers = log_powers(windows.spectra, filters)
    features = np.hstack([powers, windows.cosines[:, columns]])
    known = features[training]
    means = np.array([known[states == code].mean(axis=0) for code in range(states.max() + 1)])
    residuals = known - means[states]
    resting = known[states == rest]
    if not len(resting):
        # With no rest recorded, the best guess is midway between the classes.
        means = np.vstack([means, means.mean(axis=0)])
        resting = residuals + means[rest]

    covariance = residuals.T @ residuals / len(residuals)
    covariance += _SHRINKAGE * (np.diag(np.diag(covariance) + 1e-6) - covariance)
    covariance[: powers.shape[1], : powers.shape[1]] += _GAIN_CHANGE**2
    weights = np.linalg.solve(covariance, means.T).T
    bias = -0.5 * np.sum(weights * means, axis=1)
    contrasts = weights[commands] - weights[rest]
    contrasts /= (resting @ contrasts.T).std(axis=0)[:, None] + 1e-9
    weights = np.vstack([weights[:n_classes], contrasts])
    bias = np.concatenate([bias[:n_classes], -contrasts @ means[rest]])
    return _Fit(filters, weights, bias, features @ weights.T + bias)


def _filters(spectra: np.ndarray, states: np.ndarray, commands: list[int], rest: int) -> np.ndarray:
    """Common spatial patterns (Ramoser et al. 2000) of (window, channel, coefficient).

    For each command: the two directions in which its power falls most against the other
    commands, and the one in which it falls most against rest. Gives (filter, channel).
    """
    power = np.sum(spectra**2, axis=(1, 2))
    # A loud window counts no more than a usual one.
    tamed = spectra / np.sqrt(np.maximum(power / np.median(power), 1.0))[:, None, None]

    def covariance(state: int) -> np.ndarray:
        own = tamed[states == state]
        return np.tensordot(own, own, axes=([0, 2], [0, 2])) / len(own)

    means = {state: covariance(state) for state in np.unique(states).tolist()}
    variances, axes = np.linalg.eigh(np.mean(list(means.values()), axis=0))
    whitener = axes / np.sqrt(variances + _WHITENING_RIDGE * variances.mean())

    def quietest(difference: np.ndarray, count: int) -> np.ndarray:
        return (whitener @ np.linalg.eigh(whitener.T @ difference @ whitener)[1][:, :count]).T

    active = np.mean([means[code] for code in commands], axis=0)
    filters = []
    for code in commands:
        if len(commands) > 1:
            filters.append(quietest(means[code] - active, min(2, len(axes) // 2)))
        if rest in means:
            filters.append(quietest(means[code] - means[rest], 1 if len(commands) > 1 else 2))
    return np.concatenate(filters)
