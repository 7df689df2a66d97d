"""Small plots with axes.

Class names never reach matplotlib, whose fonts lack most scripts: they stand in captions and
legends, which the browser sets. Channel names on an axis go through `_tick`.
"""

import base64
import io
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

from calibration.analysis.drawing.blocks import Picture
from calibration.analysis.drawing.colours import Palette

TIME = "Time from the cue (s)"
FREQUENCY = "Frequency (Hz)"
INK, GREY = "#1c2430", "#8a94a3"
_DPI, _HEIGHT = 200, 200
_MOST_TICKS = 16


def data_uri(pixels: np.ndarray) -> str:
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, "webp", quality=85, method=2)
    return "data:image/webp;base64," + base64.b64encode(buffer.getvalue()).decode()


class Plot:
    """One pair of axes, sized in CSS pixels. Fixed margins keep a row aligned, and are quick."""

    def __init__(self, x: str, y: str, *, width: int = 290, height: int = _HEIGHT) -> None:
        figure = Figure(figsize=(width / 100, height / 100), dpi=_DPI, facecolor="white")
        self._canvas, self._width = FigureCanvasAgg(figure), width
        box = (50 / width, 36 / height, 1 - 60 / width, 1 - 43 / height)
        self.axes: Axes = figure.add_axes(box, facecolor="white")
        self.axes.spines[["top", "right"]].set_visible(False)
        self.axes.spines[["left", "bottom"]].set_color(GREY)
        self.axes.tick_params(labelsize=7.5, length=2.5, pad=2, color=GREY, labelcolor=INK)
        self.axes.set_xlabel(x, size=7.5, color=INK, labelpad=3)
        self.axes.set_ylabel(y, size=7.5, color=INK, labelpad=2)
        for axis in (self.axes.xaxis, self.axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        if x == TIME:
            self.axes.axvline(0, color=INK, linewidth=0.6, zorder=3)

    def curves(
        self, x: np.ndarray, rows: np.ndarray, errors: np.ndarray, colours: list[str]
    ) -> None:
        """One line a row, in a band of its standard error."""
        self.axes.axhline(0, color=GREY, linewidth=0.5)
        for row, error, colour in zip(rows, errors, colours, strict=True):
            self.axes.fill_between(x, row - error, row + error, color=colour, alpha=0.16, lw=0)
            self.axes.plot(x, row, color=colour, linewidth=1.2)
        self.axes.set_xlim(x[0], x[-1])

    def image(
        self, x: np.ndarray, y: np.ndarray | Sequence[str], values: np.ndarray, palette: Palette
    ) -> None:
        """`values[y, x]` on even steps. Names as `y` give one stripe a channel, from the top."""
        named = not isinstance(y, np.ndarray)
        rows = y if isinstance(y, np.ndarray) else -np.arange(len(y))
        self.axes.imshow(
            palette.pixels(values),
            extent=(*_edges(x), *_edges(rows)),
            origin="lower",
            aspect="auto",
            interpolation="nearest" if named else "bilinear",
        )
        if not isinstance(y, np.ndarray):
            ticks = _spaced(y, values)
            self.axes.set_ylim(0.5 - len(y), 0.5)
            labels = [_tick(y[index], index) for index in ticks]
            self.axes.set_yticks([-i for i in ticks], labels, size=6.5, parse_math=False)

    def ring(self, x: float, y: float) -> None:
        for colour, width in (("white", 2.4), (INK, 1.0)):
            self.axes.plot(x, y, "o", ms=7, mfc="none", mec=colour, mew=width, clip_on=False)

    def picture(self, caption: str) -> Picture:
        self._canvas.draw()
        pixels = np.asarray(self._canvas.buffer_rgba())[..., :3]
        return Picture(data_uri(pixels), caption, self._width)


def _edges(centres: np.ndarray) -> tuple[float, float]:
    half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else 0.5
    return centres[0] - half, centres[-1] + half


def _spaced(names: Sequence[str], values: np.ndarray) -> list[int]:
    """As many rows as can be named, those with the largest values first."""
    gap = -(-len(names) // _MOST_TICKS)
    rows: list[int] = []
    for row in np.argsort(-np.abs(values).max(axis=1)).tolist():
        if all(abs(row - other) >= gap for other in rows):
            rows.append(row)
    return rows


def _tick(name: str, index: int) -> str:
    """The channel's number stands in for a name that the font or the margin cannot hold."""
    return name if name.isascii() and name.isprintable() and len(name) <= 9 else f"#{index + 1}"
