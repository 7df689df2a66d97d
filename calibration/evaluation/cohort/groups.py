"""People grouped by how well they were decoded (Velásquez 2023, sections 2.2.1 and 5.1.2)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import pdist
from sklearn.cluster import KMeans

from calibration.analysis.drawing.blocks import (
    Finding,
    PagePart,
    PageTable,
    Row,
    colour_of,
    percent,
)
from calibration.analysis.drawing.colours import Palette
from calibration.analysis.drawing.plots import Plot
from calibration.evaluation.cohort.maps import GroupMaps
from calibration.evaluation.cohort.subject import SubjectSummary
from rtbci.errors import UserError

_NAMES = {1: ("all",), 2: ("higher", "lower"), 3: ("higher", "middle", "lower")}


def performance_groups(subjects: Sequence[SubjectSummary]) -> dict[str, np.ndarray]:
    """Up to three groups by k-means on accuracy, the best first, as positions in `subjects`."""
    accuracy = np.array([[subject.accuracy] for subject in subjects])
    count = max(1, min(3, len(subjects) // 2, len(np.unique(accuracy.round(6)))))
    fitted = KMeans(count, n_init=10, random_state=0).fit(accuracy)
    order = np.argsort(-fitted.cluster_centers_[:, 0])
    return {
        name: np.flatnonzero(fitted.labels_ == label)
        for name, label in zip(_NAMES[count], order, strict=True)
    }


def similarity_without_worst(maps: GroupMaps, accuracy: np.ndarray) -> np.ndarray:
    """exp(−‖a − b‖² / σ²) between everyone's mean map and that without the 0, 1, ... worst.

    Equation 2.15, with σ the median distance between two people's maps.
    """
    whole = maps.mean()
    filled = np.where(np.isfinite(maps.values), maps.values, whole)
    width = float(np.median(pdist(filled.reshape(len(filled), -1)))) or 1.0
    order = np.argsort(accuracy, kind="stable")
    distances = [np.linalg.norm(maps.mean(order[count:]) - whole) for count in range(len(order))]
    return np.exp(-((np.array(distances) / width) ** 2))


def explain_groups(subjects: Sequence[SubjectSummary]) -> Finding:
    groups = performance_groups(subjects)
    if len(groups) < 2:
        raise UserError("Grouping takes four people whose accuracies differ.")
    accuracy = np.array([subject.accuracy for subject in subjects])
    rows = [
        [
            name.capitalize(),
            str(len(members)),
            f"{percent(accuracy[members].min())} to {percent(accuracy[members].max())}",
            _median([subjects[member].resting for member in members]),
            _median([subjects[member].early for member in members]),
        ]
        for name, members in groups.items()
    ]
    header = ["Group", "People", "Accuracy", "Median resting rhythm (dB)", "Median early indicator"]
    maps = GroupMaps.stack([subject.r_squared for subject in subjects])
    means = np.array([maps.mean(members) for members in groups.values()])
    palette = Palette.signed(means, "mean signed r²")
    blocks: list[PagePart] = [PageTable(header, rows)]
    for index, (name, mean) in enumerate(zip(groups, means, strict=True)):
        blocks.append(
            replace(maps.row(mean, palette), label=name.capitalize(), colour=colour_of(index))
        )
    plot = Plot("Worst people left out", "Similarity", width=440, height=170)
    plot.axes.plot(similarity_without_worst(maps, accuracy), ".-", color=colour_of(0), lw=1.2)
    plot.axes.set_ylim(0, 1.05)
    blocks += [palette.scale(), Row([plot.picture("The mean map, against everyone's")])]
    sizes = ", ".join(f"{len(members)} {name}" for name, members in groups.items())
    return Finding(
        f"By accuracy, the cohort falls into groups of {sizes}.",
        "The groups are k-means clusters of accuracy, and the heads their mean signed r². Where "
        "the curve stays near 1, the poorest performers hardly shape the cohort's map.",
        blocks,
    )


def _median(values: list[float | None]) -> str:
    known = [value for value in values if value is not None]
    return f"{np.median(known):.1f}" if known else "–"
