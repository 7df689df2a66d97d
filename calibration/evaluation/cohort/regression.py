"""Do the two indicators, or a network, predict accuracy? (Velásquez 2023, section 2.2.3.)"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import orth
from scipy.stats import norm, pearsonr, spearmanr
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import LeaveOneOut, cross_val_predict

from calibration.analysis.drawing.blocks import Finding, PageTable, Row, colour_of, p_text
from calibration.analysis.drawing.plots import GREY, Plot
from calibration.analysis.study import shuffle_p_value
from calibration.evaluation.cohort.network import WideAndDeep
from calibration.evaluation.cohort.subject import SubjectSummary
from rtbci import progress
from rtbci.errors import UserError

FEWEST_PEOPLE = 5
FEWEST_FOR_NETWORK = 10
_MOST_FOLDS = 20
_SHUFFLES = 1999
_PREDICTORS = {"resting": ("resting",), "early": ("early",), "both": ("resting", "early")}
TITLES = {
    "resting": "Resting rhythm (dB)",
    "early": "Early-training indicator",
    "both": "Both",
    "network": "Network",
}


@dataclass(frozen=True)
class Regression:
    """`predicted` is each person's accuracy by a model fitted to the others."""

    indicators: np.ndarray
    accuracy: np.ndarray
    predicted: np.ndarray

    @property
    def others_mean(self) -> np.ndarray:
        """The prediction that uses no indicator."""
        return (self.accuracy.sum() - self.accuracy) / (len(self.accuracy) - 1)

    @property
    def r_squared(self) -> float:
        """1 − the squared error over that of `others_mean`. Below 0, the indicators do harm."""
        own, plain = (np.sum((p - self.accuracy) ** 2) for p in (self.predicted, self.others_mean))
        return float(1 - own / plain)

    @property
    def p_value(self) -> float:
        """How often the indicators fit as well when the accuracies are shuffled among people."""
        if self.indicators.shape[1] > len(_PREDICTORS["both"]):
            # The network's inputs could fit any accuracies, and refitting it for each shuffle is
            # too slow. Its folds share their people, which doubles the variance of Fisher's z.
            r = np.corrcoef(self.predicted, self.accuracy)[0, 1] if np.ptp(self.predicted) else 0.0
            z = np.arctanh(min(r, 0.9999) * (r > 0)) * np.sqrt((len(self.accuracy) - 3) / 2)
            return float(norm.sf(z))
        centred = self.accuracy - self.accuracy.mean()
        shuffled = np.random.default_rng(0).permuted(np.tile(centred, (_SHUFFLES, 1)), axis=1)
        basis = orth(self.indicators - self.indicators.mean(axis=0))
        explained = np.sum((np.vstack([centred, shuffled]) @ basis) ** 2, axis=1)
        return shuffle_p_value(explained[0], explained[1:])

    def as_record(self) -> dict[str, Any]:
        record = {
            "n_subjects": len(self.accuracy),
            "loo_r_squared": self.r_squared,
            "loo_error": float(np.abs(self.predicted - self.accuracy).mean()),
            "error_without": float(np.abs(self.others_mean - self.accuracy).mean()),
        }
        if self.indicators.shape[1] == 1:
            for name, test in (("pearson", pearsonr), ("spearman", spearmanr)):
                result = test(self.indicators[:, 0], self.accuracy)
                record |= {name: float(result.statistic), f"{name}_p": float(result.pvalue)}
        return record


def regressions(subjects: Sequence[SubjectSummary]) -> dict[str, Regression]:
    """One for each indicator, for both, and for the network, over the people who have them."""
    found = {}
    for name, fields in _PREDICTORS.items():
        rows = [[getattr(s, field) for field in (*fields, "accuracy")] for s in subjects]
        table = np.array(rows, dtype=float)
        table = table[np.isfinite(table).all(axis=1)]
        if len(table) >= FEWEST_PEOPLE and (np.ptp(table, axis=0) > 1e-6).all():
            x, y = table[:, :-1], table[:, -1]
            predicted = cross_val_predict(LinearRegression(), x, y, cv=LeaveOneOut())
            found[name] = Regression(x, y, np.clip(predicted, 0.0, 1.0))
    if (network := network_regression(subjects)) is not None:
        found["network"] = network
    return found


def network_regression(subjects: Sequence[SubjectSummary]) -> Regression | None:
    """Each person is predicted by a network that saw nothing of them, not even for scaling."""
    known = [(s.moments, s.accuracy) for s in subjects if s.moments is not None]
    n_classes = Counter(moments.shape[2] for moments, _ in known).most_common(1)
    known = [(moments, y) for moments, y in known if moments.shape[2] == n_classes[0][0]]
    accuracy = np.array([y for _, y in known])
    if len(known) < FEWEST_FOR_NETWORK or np.ptp(accuracy) < 1e-6:
        return None
    n_windows = min(moments.shape[1] for moments, _ in known)
    inputs = np.array([moments[:, :n_windows].reshape(len(moments), -1) for moments, _ in known])
    predicted, folds = np.empty(len(known)), np.arange(len(known)) % _MOST_FOLDS
    for fold in progress.steps(range(folds.max() + 1)):
        network = WideAndDeep().fit(inputs[folds != fold], accuracy[folds != fold])
        predicted[folds == fold] = network.predict(inputs[folds == fold])
    return Regression(inputs.reshape(len(known), -1), accuracy, np.clip(predicted, 0.0, 1.0))


def conclusion(found: dict[str, Regression]) -> str:
    if not found:
        return (
            f"Relating accuracy to the indicators takes {FEWEST_PEOPLE} people who have them and "
            "whose accuracies differ."
        )
    names = {
        "resting": "the resting rhythm",
        "early": "the early indicator",
        "both": "both",
        "network": "the network",
    }
    figures = ", ".join(f"{fit.r_squared:.2f} for {names[name]}" for name, fit in found.items())
    # One of several fits beats the mean by luck far more often than one time in twenty.
    real = (fit.r_squared for fit in found.values() if fit.p_value * len(found) < 0.05)
    best = max(real, default=0.0)
    how = "weakly predict" if best < 0.25 else "predict"
    if best <= 0:
        how = "do not predict, beyond chance,"
    return f"The indicators {how} the accuracy of a person left out: R² is {figures}."


def explain_regression(found: dict[str, Regression]) -> Finding:
    if not found:
        raise UserError(conclusion(found))
    pictures, rows = [], []
    for name, fit in found.items():
        record, y = fit.as_record(), 100 * fit.accuracy
        if fit.indicators.shape[1] > 1:
            plot, x = Plot("Predicted from the others (%)", "Accuracy (%)"), 100 * fit.predicted
            slope, offset = 1.0, 0.0
        else:
            plot, x = Plot(TITLES[name], "Accuracy (%)"), fit.indicators[:, 0]
            slope, offset = np.polyfit(x, y, 1)
        ends = np.array([x.min(), x.max()])
        plot.axes.plot(ends, slope * ends + offset, color=GREY, linewidth=1)
        plot.axes.plot(x, y, "o", color=colour_of(0), markersize=4, alpha=0.8)
        pictures.append(plot.picture(TITLES[name]))
        correlations = [
            f"{record[test]:.2f} ({p_text(record[f'{test}_p'])})" if test in record else "–"
            for test in ("pearson", "spearman")
        ]
        errors = f"{100 * record['loo_error']:.1f} ({100 * record['error_without']:.1f})"
        rows.append([TITLES[name], str(len(y)), *correlations, f"{fit.r_squared:.2f}", errors])
    header = ["", "People", "Pearson r", "Spearman ρ", "R², one left out"]
    header.append("Error in points (without)")
    return Finding(
        conclusion(found),
        "Each dot is a person. The network reads how mu and beta power change over the hand areas. "
        "R² is 1 for a perfect prediction of someone who was left out of the fit, "
        "and 0 or less when the others' mean accuracy does as well. The error is the mean "
        "absolute one, and in brackets that of the others' mean.",
        [Row(pictures), PageTable(header, rows)],
    )
