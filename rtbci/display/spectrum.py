"""Power against frequency."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pyqtgraph.Qt import QtCore, QtGui

from rtbci.display import theme
from rtbci.display.widgets import Canvas, fill, write

_LEFT, _BOTTOM, _TOP = 44, 18, 16
_HIGHEST_HZ, _DECODED_HZ = 65.0, (8.0, 30.0)
_RANGE_DB = 60


@dataclass(frozen=True)
class SpectrumCurve:
    """`density` is in µV² per hertz."""

    name: str
    frequencies: np.ndarray
    density: np.ndarray
    colour: str


class SpectrumView(Canvas):
    """The band that motor imagery is decoded in is shaded."""

    def __init__(self) -> None:
        super().__init__()
        self.curves: tuple[SpectrumCurve, ...] = ()
        self.setMinimumSize(240, 110)

    def set_curves(self, curves: Sequence[SpectrumCurve]) -> None:
        self.curves = tuple(curves)
        self.update()

    def draw(self, painter: QtGui.QPainter) -> None:
        if not self.curves:
            return
        highest = max(1.0, min(_HIGHEST_HZ, self.curves[0].frequencies[-1]))
        levels = [10 * np.log10(np.nan_to_num(c.density).clip(1e-9, 1e15)) for c in self.curves]
        top = max(30, 10 * math.ceil(max(level.max() for level in levels) / 10))
        per_hertz = (self.width() - _LEFT - 14) / highest
        height = self.height() - _TOP - _BOTTOM
        low, high = (_LEFT + min(edge, highest) * per_hertz for edge in _DECODED_HZ)
        fill(painter, (low, _TOP, high - low, height), theme.ACCENT, opacity=0.08)
        for below in range(0, _RANGE_DB + 1, 20):
            y = _TOP + below / _RANGE_DB * height
            fill(painter, (_LEFT, round(y), self.width() - _LEFT, 1), theme.RAISED)
            write(painter, (0, y - 7, _LEFT - 6, 14), f"{top - below} dB", align="right", size=10)
        for hertz in range(10, int(highest) + 1, 10):
            box = (_LEFT + hertz * per_hertz - 24, _TOP + height + 3, 48, 14)
            write(painter, box, f"{hertz} Hz", size=10)
        share = (self.width() - _LEFT) / len(self.curves)
        for index, (curve, level) in enumerate(zip(self.curves, levels, strict=True)):
            write(painter, (_LEFT + index * share, 0, share, 14), curve.name, colour=curve.colour)
            shown = (curve.frequencies >= 1) & (curve.frequencies <= highest)
            xs = _LEFT + curve.frequencies[shown] * per_hertz
            ys = _TOP + np.clip((top - level[shown]) / _RANGE_DB, 0, 1) * height
            painter.setPen(theme.pen(curve.colour, 1.5))
            painter.drawPolyline(QtGui.QPolygonF(list(map(QtCore.QPointF, xs, ys))))
