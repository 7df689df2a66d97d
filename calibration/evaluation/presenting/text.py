"""The results as tables for a terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

from calibration.evaluation.grid import EYES
from calibration.evaluation.results import Mean, Result

_VARIANTS_PER_TABLE = 3


def results_text(results: Sequence[Result], means: Sequence[Mean]) -> str:
    """Each subject's figures if there are several, and then the means."""
    subjects = list(dict.fromkeys(result.subject for result in results))
    labels = list(dict.fromkeys(mean.variant.label for mean in means))
    parts = []
    if len(subjects) > 1:
        parts.append("Accuracy in percent (ROC-AUC) of each subject, scenario by scenario")
        for first in range(0, len(labels), _VARIANTS_PER_TABLE):
            parts.append(_subject_table(results, labels[first : first + _VARIANTS_PER_TABLE]))
    parts.append(_mean_table(means))
    if len(subjects) == 1:
        parts.append("\n".join(_what_luck_reaches(means)))
    if EYES.label not in labels:
        parts.append("There is no eye-only score: it needs frontal or EOG channels.")
    return "\n\n".join(parts)


def _subject_table(results: Sequence[Result], labels: Sequence[str]) -> str:
    cells: dict[str, dict[str, list[str]]] = {}
    for result in results:
        if result.variant.label in labels:
            text = f"{_percent(result.accuracy):>5} ({_number(result.auc, '.2f'):>4})"
            cells.setdefault(result.subject, {}).setdefault(result.variant.label, []).append(text)
    rows = [[name, *(" / ".join(row[label]) for label in labels)] for name, row in cells.items()]
    return _aligned([["subject", *labels], *rows])


def _mean_table(means: Sequence[Mean]) -> str:
    records = [mean.as_record() for mean in means]
    tested = any(record["p_value"] is not None for record in records)
    heading = ["method", "scenario", "subjects", "accuracy %", "ROC-AUC"]
    rows = [heading + ["shuffled %", "p"] * tested]
    for mean, record in zip(means, records, strict=True):
        row = [mean.variant.label, str(mean.scenario), str(record["n_subjects"])]
        row += [_with_spread(record), _number(record["auc"], ".2f")]
        test = [_percent(record["shuffled_accuracy"]), _number(record["p_value"], ".3f")]
        rows.append(row + test * tested)
    return _aligned(rows)


def _what_luck_reaches(means: Sequence[Mean]) -> list[str]:
    results = {mean.scenario: mean.results[0] for mean in reversed(means)}
    return [
        f"Scenario {scenario}: {result.n_training} training trials, {len(result.truth)} test cues. "
        + (
            f"It takes {_percent(result.chance_threshold)}% to beat guessing (p < 0.05)."
            if (result.chance_threshold or 0) <= 1
            else "Those are too few to beat guessing, or come in too few blocks of one class."
        )
        for scenario, result in sorted(results.items())
    ]


def _with_spread(record: Mapping[str, Any]) -> str:
    spread = "" if record["accuracy_sd"] is None else f" ± {_percent(record['accuracy_sd']):>4}"
    return _percent(record["accuracy"]) + spread


def _percent(fraction: float | None) -> str:
    return _number(None if fraction is None else 100 * fraction, ".1f")


def _number(value: float | None, style: str) -> str:
    return "-" if value is None else format(value, style)


def _aligned(rows: Sequence[Sequence[str]]) -> str:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "   ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows
    )
