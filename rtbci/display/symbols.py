"""The picture of a class: the same in a cue and in a command."""

from pyqtgraph.Qt import QtCore, QtGui

from rtbci.display import theme

# Degrees clockwise from pointing right. Feet down and tongue up, as in the Graz paradigm.
_DIRECTIONS = {"right": 0, "feet": 90, "down": 90, "left": 180, "tongue": 270, "up": 270}
_ARROW = ((-1, -0.26), (0.1, -0.26), (0.1, -0.7), (1, 0), (0.1, 0.7), (0.1, 0.26), (-1, 0.26))


def has_symbol(name: str) -> bool:
    return name.lower() in (*_DIRECTIONS, "rest")


def draw_symbol(
    painter: QtGui.QPainter, name: str, centre: QtCore.QPointF, radius: float, colour: str
) -> None:
    """An arrow centred on `centre`, a ring for rest, and a disc for any other class."""
    painter.save()
    painter.translate(centre)
    painter.scale(radius, radius)
    painter.setPen(QtCore.Qt.PenStyle.NoPen)
    painter.setBrush(theme.colour(colour))
    if name.lower() in _DIRECTIONS:
        painter.rotate(_DIRECTIONS[name.lower()])
        painter.drawPolygon(QtGui.QPolygonF([QtCore.QPointF(*point) for point in _ARROW]))
    else:
        if name.lower() == "rest":
            painter.setPen(theme.pen(colour, 0.22))
            painter.setBrush(QtCore.Qt.BrushStyle.NoBrush)
        painter.drawEllipse(QtCore.QPointF(), 0.65, 0.65)
    painter.restore()
