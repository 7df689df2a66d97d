"""The recent past of the decoder's output."""

from collections import deque
from collections.abc import Sequence

from pyqtgraph.Qt import QtCore, QtGui

from rtbci.display import theme
from rtbci.display.symbols import draw_symbol
from rtbci.display.widgets import Canvas, fill, write
from rtbci.engine import Decision, Estimate

_CELL, _GAP, _HEIGHT = 26, 4, 66


class DecisionHistory(Canvas):
    """A tile for each cue, in order, ticked if right and crossed if wrong."""

    def __init__(self, classes: Sequence[str]) -> None:
        super().__init__()
        self._colours = theme.class_colours(classes)
        self._decisions: deque[Decision] = deque(maxlen=200)
        self.setFixedHeight(_CELL + 16)

    def add(self, decision: Decision) -> None:
        self._decisions.append(decision)
        self.update()

    def draw(self, painter: QtGui.QPainter) -> None:
        slots = max(1, (self.width() + _GAP) // (_CELL + _GAP))
        shown = list(self._decisions)[-slots:]
        for slot in range(slots):
            fill(painter, (slot * (_CELL + _GAP), 0, _CELL, _CELL), theme.RAISED, radius=5)
        for slot, decision in enumerate(shown):
            x = slot * (_CELL + _GAP)
            if decision.command is None:
                write(painter, (x, 0, _CELL, _CELL), "–", size=14)
            else:
                centre = QtCore.QPointF(x + _CELL / 2, _CELL / 2)
                draw_symbol(painter, decision.command, centre, 9, self._colours[decision.command])
            if decision.truth is not None:
                text, colour = (
                    ("✓", theme.GOOD) if decision.best == decision.truth else ("✕", theme.BAD)
                )
                write(painter, (x, _CELL + 1, _CELL, 15), text, size=12, colour=colour, bold=True)


class ProbabilityHistory(Canvas):
    """Each class's probability over the last `seconds`. Lines break where there was none."""

    def __init__(self, classes: Sequence[str], seconds: float) -> None:
        super().__init__()
        self._colours, self._seconds = theme.class_colours(classes), seconds
        self._estimates: deque[Estimate] = deque()
        self.setFixedHeight(_HEIGHT)

    def add(self, estimate: Estimate) -> None:
        self._estimates.append(estimate)
        while self._estimates[0].time < estimate.time - self._seconds:
            self._estimates.popleft()
        self.update()

    def draw(self, painter: QtGui.QPainter) -> None:
        left, height = 52, self.height() - 14
        for level in (0.0, 0.5, 1.0):
            y = 7 + (1 - level) * height
            fill(painter, (left, round(y), self.width() - left, 1), theme.RAISED)
            write(painter, (0, y - 7, left - 6, 14), f"{level:.0%}", align="right")
        per_second = (self.width() - left) / self._seconds
        painter.setBrush(QtCore.Qt.BrushStyle.NoBrush)
        for name, colour in self._colours.items():
            path, joined = QtGui.QPainterPath(), False
            for estimate in self._estimates:
                if estimate.probabilities is not None:
                    x = self.width() - (self._estimates[-1].time - estimate.time) * per_second
                    y = 7 + (1 - estimate.probabilities[name]) * height
                    (path.lineTo if joined else path.moveTo)(x, y)
                joined = estimate.probabilities is not None
            painter.setPen(theme.pen(colour))
            painter.drawPath(path)
