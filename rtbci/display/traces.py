"""Scrolling EEG with cue marks.

The traces are kept as a picture. A frame shifts it and draws only the samples that are new,
so its cost does not grow with the length of signal on show.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyqtgraph
from pyqtgraph.Qt import QtCore, QtGui

from rtbci.display import theme
from rtbci.display.widgets import Canvas, fill, write

_LEFT, _TOP, _BOTTOM = 52, 22, 20
_LABEL_HEIGHT = 11
_MAX_ROWS_DRAWN_SMOOTH = 32
_SPACINGS_UV = (2, 5, 10, 20, 30, 50, 75, 100, 150, 200, 300, 500, 1000, 2000, 5000)
_DEVIATIONS_PER_ROW = 6.0


@dataclass(frozen=True)
class TraceMark:
    """A labelled moment, and the stretch after it that is shaded. Times are in seconds."""

    time: float
    text: str
    colour: str
    shaded: tuple[float, float] = (0.0, 0.0)


class TraceView(Canvas):
    """The scale follows the signal until the mouse wheel sets it. A double click undoes that."""

    def __init__(self, *, seconds: float = 10.0) -> None:
        super().__init__()
        self.seconds = seconds
        self.spacing = 50.0
        self.marks: deque[TraceMark] = deque(maxlen=64)
        self.setMinimumSize(240, 160)
        self.set_channels((), 1.0)

    def set_channels(self, names: Sequence[str], sfreq: float) -> None:
        self.names, self.sfreq = tuple(names), sfreq
        self.n_samples = 0
        self._colours = [theme.TRACE] * len(names)
        self._ring = np.zeros((len(names), math.ceil(self.seconds * sfreq) + 8), np.float32)
        self._until = 0.0
        self._automatic = True
        self._next_rescale = round(sfreq)
        self._redraw()

    def set_colours(self, colours: Sequence[str]) -> None:
        if list(colours) != self._colours:
            self._colours = list(colours)
            self._redraw()

    def append(self, samples: np.ndarray, until: float | None = None) -> None:
        """Add (channel, sample) microvolts. `until` is the last one's time, as marks count it."""
        length = self._ring.shape[1]
        self.n_samples += samples.shape[1]
        kept = np.clip(np.nan_to_num(samples[:, -length:]), -1e6, 1e6)
        self._ring[:, np.arange(self.n_samples - kept.shape[1], self.n_samples) % length] = kept
        self._until = self.n_samples / self.sfreq if until is None else until
        if self._automatic and self.n_samples >= self._next_rescale:
            self._next_rescale = self.n_samples + round(2 * self.sfreq)
            self._fit_scale()
        self.update()

    def _fit_scale(self) -> None:
        deviation = np.quantile(self._ring[:, : self.n_samples].std(axis=1), 0.7, method="lower")
        wanted = _DEVIATIONS_PER_ROW * float(deviation)
        # The margin keeps the scale from flickering between two neighbours.
        if wanted > 0 and not 0.7 < wanted / self.spacing < 1.4:
            self._set_spacing(min(_SPACINGS_UV, key=lambda step: abs(math.log(step / wanted))))

    def _set_spacing(self, microvolts: float) -> None:
        if microvolts != self.spacing:
            self.spacing = microvolts
            self._redraw()

    def wheelEvent(self, event: QtGui.QWheelEvent) -> None:
        self._automatic = False
        index = _SPACINGS_UV.index(int(self.spacing)) - int(np.sign(event.angleDelta().y()))
        self._set_spacing(_SPACINGS_UV[min(max(index, 0), len(_SPACINGS_UV) - 1)])

    def mouseDoubleClickEvent(self, event: QtGui.QMouseEvent) -> None:
        self._automatic = True

    def _redraw(self) -> None:
        self._picture = QtGui.QPixmap()
        self._drawn_to = 0
        self.update()

    def draw(self, painter: QtGui.QPainter) -> None:
        if not self.names:
            return
        area = QtCore.QRectF(self.rect().adjusted(_LEFT, _TOP, 0, -_BOTTOM))
        self._catch_up((area.size() * self.devicePixelRatioF()).toSize())
        painter.drawPixmap(area, self._picture, QtCore.QRectF(self._picture.rect()))
        self._draw_axes(painter, area)
        painter.setClipRect(QtCore.QRectF(_LEFT, 0, area.width(), area.bottom()))
        for mark in self.marks:
            self._draw_mark(painter, area, mark)

    def _catch_up(self, size: QtCore.QSize) -> None:
        """Bring the picture up to the newest sample. Positions are in device pixels."""
        per_sample = size.width() / (self.seconds * self.sfreq)
        edge = int(max(0, self.n_samples - 1) * per_sample)
        fresh = min(edge - self._drawn_to, size.width())
        if self._picture.size() != size:
            self._picture, fresh = QtGui.QPixmap(size), size.width()
        elif fresh == 0:
            return
        else:
            self._picture.scroll(-fresh, 0, self._picture.rect())
        self._drawn_to = edge
        oldest = max(0, self.n_samples - self._ring.shape[1])
        first = max(oldest, int((edge - fresh - 1) / per_sample))
        # More than about two samples a pixel cannot be seen.
        indices = np.arange(self.n_samples - 1, first - 1, -max(1, int(0.5 / per_sample)))
        with QtGui.QPainter(self._picture) as painter:
            painter.setClipRect(size.width() - fresh, 0, fresh, size.height())
            painter.fillRect(self._picture.rect(), theme.colour(theme.PANEL))
            if len(indices) > 1:
                self._draw_samples(painter, indices, indices * per_sample - edge + size.width())

    def _draw_samples(self, painter: QtGui.QPainter, indices: np.ndarray, x: np.ndarray) -> None:
        smooth = len(self.names) <= _MAX_ROWS_DRAWN_SMOOTH
        painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing, smooth)
        row = self._picture.height() / len(self.names)
        # A loose electrode may spill into its neighbours' rows, but not hide them.
        offsets = np.clip(self._ring[:, indices % self._ring.shape[1]] / self.spacing, -1.2, 1.2)
        line = pyqtgraph.functions.create_qpolygonf(len(indices))
        points = pyqtgraph.functions.ndarray_from_qpolygonf(line)
        points[:, 0] = x
        for index, colour in enumerate(self._colours):
            points[:, 1] = (index + 0.5 - offsets[index]) * row
            painter.setPen(theme.pen(colour))
            painter.drawPolyline(line)

    def _draw_axes(self, painter: QtGui.QPainter, area: QtCore.QRectF) -> None:
        row = area.height() / len(self.names)
        for index in range(0, len(self.names), math.ceil(_LABEL_HEIGHT / row)):
            box = (0, area.top() + (index + 0.5) * row - 8, _LEFT - 6, 16)
            write(painter, box, self.names[index], size=min(11, max(9, row - 2)), align="right")
        below = area.bottom() + 4
        for ago in range(2, int(self.seconds) - 1, 2):
            x = area.right() - ago / self.seconds * area.width()
            write(painter, (x - 30, below, 60, 16), f"−{ago} s")
        write(painter, (area.right() - 60, below, 60, 16), "now", align="right")
        write(painter, (0, below, 130, 16), f"{self.spacing:g} µV a row", align="left")

    def _draw_mark(self, painter: QtGui.QPainter, area: QtCore.QRectF, mark: TraceMark) -> None:
        per_second = area.width() / self.seconds
        x = area.right() + (mark.time - self._until) * per_second
        start, stop = (x + seconds * per_second for seconds in mark.shaded)
        if max(x + 160, stop) < area.left():
            return
        fill(painter, (start, area.top(), stop - start, area.height()), mark.colour, opacity=0.1)
        fill(painter, (round(x) - 1, 2, 2, area.bottom()), mark.colour)
        box = (round(x) + 6, 0, 160, _TOP - 2)
        write(painter, box, mark.text, size=12, colour=mark.colour, align="left", bold=True)
