"""Every subject's accuracy and the mean, one row a variant and one panel a scenario."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from calibration.evaluation.grid import EYES
from calibration.evaluation.results import Mean

_METHOD_COLOUR, _EYES_COLOUR = "#0072b2", "#d55e00"
_TITLES = {1: "Scenario 1: trained on one third", 2: "Scenario 2: trained on two thirds"}


def plot_means(means: Sequence[Mean]) -> Figure:
    labels = list(dict.fromkeys(mean.variant.label for mean in means))
    scenarios = sorted({mean.scenario for mean in means})
    names = [label[:60] for label in labels]
    size = (0.8 + 0.08 * max(map(len, names)) + 4 * len(scenarios), min(1.4 + len(names) / 3, 200))
    figure = Figure(figsize=size, layout="constrained")
    panels = figure.subplots(1, len(scenarios), sharey=True, squeeze=False)[0]
    for mean in means:
        panel, row = panels[scenarios.index(mean.scenario)], labels.index(mean.variant.label)
        colour = _EYES_COLOUR if mean.variant == EYES else _METHOD_COLOUR
        percent = 100 * np.array(mean.accuracies)
        # Spread out, because subjects often tie.
        offsets = np.linspace(-0.3, 0.3, len(percent) + 2)[1:-1]
        panel.scatter(percent, row + offsets, s=12, color=colour, alpha=0.45, linewidths=0)
        panel.vlines(percent.mean(), row - 0.35, row + 0.35, color=colour, linewidth=2.5)
        panel.text(114, row, f"{percent.mean():.1f}", ha="right", va="center", color=colour)
    for panel, scenario in zip(panels, scenarios, strict=True):
        chance = 100 / len(means[0].results[0].classes)
        panel.axvline(chance, color="grey", linestyle="--", linewidth=1, zorder=0)
        panel.set(xlim=(-2, 115), xticks=range(0, 101, 25))
        panel.set_title(_TITLES[scenario], fontsize="medium")
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set_yticks(range(len(names)), names, parse_math=False)
    panels[0].set_ylim(len(names) - 0.5, -0.5)
    figure.supxlabel(
        "Accuracy (%). Dots are subjects, bars means, and dashes chance.", fontsize="medium"
    )
    return figure
