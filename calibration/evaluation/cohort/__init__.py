"""One report on many people: what they share, how they group, and what predicts accuracy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from calibration.analysis.aptitude import BASELINE, BETWEEN_TRIALS
from calibration.analysis.drawing.blocks import Finding, PageTable, Text, percent
from calibration.evaluation.cohort import maps
from calibration.evaluation.cohort.groups import explain_groups, performance_groups
from calibration.evaluation.cohort.regression import (
    TITLES,
    Regression,
    conclusion,
    explain_regression,
    regressions,
)
from calibration.evaluation.cohort.subject import Subject, SubjectSummary, summarize_subject
from calibration.report.page import Chapter, HtmlPage, Tile, attempt
from rtbci import progress
from rtbci.errors import UserError

__all__ = ["CohortReport", "Subject", "SubjectSummary", "build_cohort_report", "summarize_subject"]


@dataclass(frozen=True)
class CohortReport:
    subjects: tuple[SubjectSummary, ...]
    rest: str
    page: HtmlPage
    fits: dict[str, Regression] = field(default_factory=dict)

    def save(self, path: str | PathLike[str]) -> None:
        self.page.save(path)

    def as_record(self) -> dict[str, Any]:
        group_of = _group_of(self.subjects)
        pairs = maps.common_pairs(self.subjects)
        return {
            "type": "cohort",
            "rest": self.rest,
            "subjects": [
                {key: getattr(subject, key) for key in ("name", "accuracy", "resting", "early")}
                | {"group": group_of[index]}
                for index, subject in enumerate(self.subjects)
            ],
            "regressions": {n: fit.as_record() for n, fit in self.fits.items()},
            "pairs": [{"pair": pair, "n_subjects": count} for pair, count in pairs],
        }

    def as_text(self) -> str:
        return f"{self.page.heading}. {self.page.lead}"


def build_cohort_report(
    subjects: Sequence[SubjectSummary], *, description: str = ""
) -> CohortReport:
    """`description` says what was evaluated, and how."""
    subjects = tuple(subject for subject in subjects if np.isfinite(subject.accuracy))
    if not subjects:
        raise UserError("A cohort report needs at least one person with an accuracy.")
    # The two kinds of rest give different values, so everyone must have the same kind.
    rest = BETWEEN_TRIALS
    if all(subject.resting_in_baseline is not None for subject in subjects):
        subjects = tuple(replace(s, resting=s.resting_in_baseline) for s in subjects)
        rest = BASELINE
    with progress.part(0.0, 0.5):
        found = regressions(subjects)
    parts: dict[str, Callable[[Sequence[SubjectSummary]], Finding]] = {
        "Indicators and accuracy": lambda _: explain_regression(found),
        "ERD/ERS": maps.explain_erd,
        "Where the classes differ": maps.explain_differences,
        "Groups by performance": explain_groups,
        "Pairs most often selected": maps.explain_pairs,
        "People": _explain_people,
    }
    with progress.part(0.5, 1.0):
        sections = [attempt(n, partial(parts[n], subjects)) for n in progress.steps([*parts])]
    accuracy = np.array([subject.accuracy for subject in subjects])
    spread = f"from {percent(accuracy.min())} to {percent(accuracy.max())}"
    tiles = [Tile("Mean accuracy", f"{accuracy.mean():.1%}", spread)]
    for name in ("resting", "early"):
        if name in found:
            r = found[name].as_record()["pearson"]
            tiles.append(Tile(TITLES[name], f"r = {r:.2f}", "correlation with accuracy"))
    page = HtmlPage(
        title="Cohort report",
        subtitle=description,
        heading=f"{len(subjects)} {'person' if len(subjects) == 1 else 'people'}",
        lead=conclusion(found),
        tone="plain",
        tiles=tiles,
        advice=(),
        chapters=[
            Chapter(
                "The cohort",
                sections,
                "Indicators and maps come from the training recordings, and accuracy from the "
                f"test trials. The resting rhythm is measured in {rest}.",
            )
        ],
    )
    return CohortReport(subjects, rest, page, found)


def _group_of(subjects: Sequence[SubjectSummary]) -> dict[int, str]:
    groups = performance_groups(subjects)
    return {int(member): name for name, members in groups.items() for member in members}


def _explain_people(subjects: Sequence[SubjectSummary]) -> Finding:
    group_of = _group_of(subjects)
    rows = [
        [
            subject.name,
            f"{subject.accuracy:.1%}",
            *(
                "–" if value is None else f"{value:.1f}"
                for value in (subject.resting, subject.early)
            ),
            group_of[index],
        ]
        for index, subject in sorted(enumerate(subjects), key=lambda item: -item[1].accuracy)
    ]
    problems = [Text(f"{s.name} has no maps. {s.problem}", "muted") for s in subjects if s.problem]
    header = ["Person", "Accuracy", TITLES["resting"], TITLES["early"], "Group"]
    return Finding("Everyone, by accuracy.", blocks=[PageTable(header, rows), *problems])
