"""Slides of words, as the depth-of-processing paradigm shows them."""

from pyqtgraph.Qt import QtCore, QtGui

from calibration.paradigm.schedule import WordCard
from rtbci.display import theme
from rtbci.display.widgets import write

Qt = QtCore.Qt
# About equally bright, so that no colour evokes a larger response than another.
_COLOURS = {"red": "#ff5a4a", "green": "#1fb03c", "blue": "#4f97ff", "magenta": "#f04cf0"}


def draw_card(painter: QtGui.QPainter, unit: float, card: WordCard) -> None:
    """Around the origin, in hundredths of the screen's height."""
    middle = -22 if card.words and card.note else 0
    if card.title:
        box = (-66 * unit, (middle - 22) * unit, 132 * unit, 12 * unit)
        write(painter, box, card.title, size=5 * unit, colour=theme.TEXT)
    top, colour = (middle - 6) * unit, _COLOURS.get(card.colour, theme.TEXT)
    if len(card.words) == 2:
        # Close to the centre, so that both can be read with little movement of the eyes.
        left, right = ((x * unit, top, 60 * unit, 12 * unit) for x in (-61.5, 1.5))
        write(
            painter, left, card.words[0], size=4.5 * unit, colour=colour, align="right", bold=True
        )
        write(
            painter, right, card.words[1], size=4.5 * unit, colour=colour, align="left", bold=True
        )
    elif card.words:
        box = (-66 * unit, top, 132 * unit, 12 * unit)
        write(painter, box, card.words[0], size=7 * unit, colour=colour)
    painter.setFont(theme.font(3.1 * unit))
    painter.setPen(theme.colour(theme.TEXT))
    room = QtCore.QRectF(-62 * unit, (middle + 10) * unit, 124 * unit, (28 - middle) * unit)
    flags = int(Qt.AlignmentFlag.AlignHCenter) | int(Qt.TextFlag.TextWordWrap)
    painter.drawText(room, flags, card.note)
