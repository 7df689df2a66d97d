"""The current command and the probabilities behind it."""

from collections.abc import Mapping, Sequence

from pyqtgraph.Qt import QtCore, QtGui

from rtbci.display import theme
from rtbci.display.symbols import draw_symbol
from rtbci.display.widgets import Canvas, fill, write


class ProbabilityBars(Canvas):
    """One bar a class. A tick marks the threshold that a command has to pass."""

    def __init__(self, classes: Sequence[str], *, threshold: float = 0.0) -> None:
        super().__init__()
        self.probabilities: dict[str, float] = {}
        self._colours = theme.class_colours(classes)
        self._threshold = threshold
        self._row = 24 if len(classes) <= 5 else 15
        self.setFixedHeight(self._row * len(classes))

    def set(self, probabilities: Mapping[str, float] | None) -> None:
        self.probabilities = dict(probabilities or {})
        self.update()

    def draw(self, painter: QtGui.QPainter) -> None:
        metrics = QtGui.QFontMetrics(theme.font(13))
        left = min(max(map(metrics.horizontalAdvance, self._colours)) + 14, self.width() // 3)
        length = self.width() - left - 46
        for index, (name, colour) in enumerate(self._colours.items()):
            top, middle = index * self._row, (index + 0.5) * self._row
            value = self.probabilities.get(name)
            write(painter, (0, top, left - 6, self._row), name, size=13, align="left")
            fill(painter, (left, middle - 5, length, 10), theme.RAISED, radius=5)
            if value is not None:
                fill(painter, (left, middle - 5, length * value, 10), colour, radius=5)
                box = (left + length, top, 46, self._row)
                write(painter, box, f"{value:.0%}", size=13, colour=theme.TEXT, align="right")
            if self._threshold:
                fill(painter, (left + length * self._threshold, middle - 8, 1.5, 16), theme.TEXT)


class CommandView(Canvas):
    """A class in large letters beside its symbol, or a word on why there is none."""

    def __init__(self, classes: Sequence[str]) -> None:
        super().__init__()
        self.command: str | None = None
        self.detail = ""
        self._colours = theme.class_colours(classes)
        self.setFixedHeight(66)

    def set(self, command: str | None, detail: str) -> None:
        self.command, self.detail = command, detail
        self.update()

    def draw(self, painter: QtGui.QPainter) -> None:
        left, colour = 0, theme.MUTED
        if self.command is not None:
            left, colour = 74, self._colours[self.command]
            draw_symbol(painter, self.command, QtCore.QPointF(29, 32), 28, colour)
        width = self.width() - left
        text = self.command or "No command"
        write(painter, (left, 0, width, 42), text, size=30, colour=colour, align="left", bold=True)
        write(painter, (left, 42, width, 18), self.detail, size=12, align="left")
