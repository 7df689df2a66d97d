"""The layout that maps over frequency and time share: a row a class, a panel a channel."""

import numpy as np

from calibration.analysis.drawing.blocks import PagePart, Row, colour_of
from calibration.analysis.drawing.colours import Palette
from calibration.analysis.drawing.plots import FREQUENCY, TIME, Plot
from calibration.analysis.study import Study
from rtbci import progress


def panels(study: Study, maps: np.ndarray, rows: list[int], palette: Palette) -> list[PagePart]:
    """Draw these channels of (class, channel, frequency, time)."""
    blocks: list[PagePart] = []
    for code in progress.steps(range(len(study.classes))):
        pictures = []
        for row in rows:
            plot = Plot(TIME, FREQUENCY, width=880 // max(len(rows), 3), height=165)
            plot.image(study.times, study.frequencies, maps[code, row], palette)
            pictures.append(plot.picture(study.names[row]))
        blocks.append(Row(pictures, study.classes[code], colour_of(code)))
    return [*blocks, palette.scale()]


def place_text(study: Study, index: tuple[int, ...]) -> str:
    code, channel, frequency, time = index
    return (
        f"at {study.names[channel]}, {study.frequencies[frequency]:g} Hz, "
        f"{study.times[time]:.1f} s after the cue for {study.classes[code]}"
    )
