"""What the participant sees.

Everything stands at the centre, and every class has the same colour. A cue at the side draws a
glance, and a decoder learns the glance in place of the imagery.
"""

import math
from collections.abc import Sequence

from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from calibration.paradigm.schedule import Slide
from calibration.paradigm.settings import IMAGERY, REST
from calibration.session.cued_run import CuedRun
from rtbci.display import theme
from rtbci.display.symbols import draw_symbol, has_symbol
from rtbci.display.widgets import Canvas, fill, write

Qt = QtCore.Qt


def instruction(name: str) -> str:
    return "Relax, and imagine nothing" if name == REST else f"Imagine {IMAGERY.get(name, name)}"


class Stimulus(Canvas):
    """Sizes are in hundredths of the height, so a small copy looks like the full screen."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(320, 200)
        self.classes: Sequence[str] = ()
        self.slide = Slide("ready")
        self.feedback: str | None = None
        self.blocked = False
        self._countdown = 0

    def present(self, slide: Slide) -> None:
        """Paint `slide` before returning, so that the caller can stamp its markers."""
        self.slide, self._countdown = slide, math.ceil(slide.seconds)
        if slide.phase not in ("imagery", "gap"):
            self.feedback = None
        self.repaint()

    def follow(self, run: CuedRun) -> None:
        """Keep a break's countdown and a pause's message up to date."""
        seconds = math.ceil(run.sequencer.slide_seconds_left(run.link.now()))
        state = seconds, run.problem is not None
        if self.slide.phase in ("break", "paused") and state != (self._countdown, self.blocked):
            self._countdown, self.blocked = state
            self.update()

    def give_feedback(self, command: str) -> None:
        self.feedback = command
        self.update()

    def draw(self, painter: QtGui.QPainter) -> None:
        fill(painter, (0, 0, self.width(), self.height()), "#000000")
        unit = min(self.height(), 0.75 * self.width()) / 100
        painter.translate(self.width() / 2, self.height() / 2)
        phase = self.slide.phase
        if phase == "cue" and self.slide.cue is not None:
            self._draw_class(painter, unit, self.slide.cue, theme.TEXT)
        elif phase == "gap" and self.feedback is not None:
            # Shown once the imagery is over, so that the reaction to it is never decoded.
            self._draw_class(painter, unit, self.feedback, theme.ACCENT)
            self._line(painter, unit, 14, "decoded", 3)
        elif phase in ("baseline", "fixation", "imagery"):
            fill(painter, (-3 * unit, -0.25 * unit, 6 * unit, 0.5 * unit), theme.TEXT)
            fill(painter, (-0.25 * unit, -3 * unit, 0.5 * unit, 6 * unit), theme.TEXT)
            if phase == "baseline":
                self._line(painter, unit, 10, "Rest with your eyes open", 3)
        elif phase == "ready":
            self._draw_instructions(painter, unit)
        elif phase == "break":
            self._line(painter, unit, -4, "Take a break", 7, theme.TEXT)
            self._line(painter, unit, 6, f"The next block starts in {self._countdown} s", 3.5)
        elif phase == "paused":
            self._line(painter, unit, -4, "Paused", 7, theme.TEXT)
            keys = (
                "Esc shows what is wrong."
                if self.blocked
                else "Space goes on, Esc shows the controls."
            )
            self._line(painter, unit, 6, keys, 3.5)
        elif phase == "done":
            self._line(painter, unit, 0, "Finished. Thank you.", 7, theme.TEXT)

    def _draw_class(self, painter: QtGui.QPainter, unit: float, name: str, colour: str) -> None:
        if has_symbol(name):
            draw_symbol(painter, name, QtCore.QPointF(), 8 * unit, colour)
        else:
            self._line(painter, unit, 0, name, 6, colour)

    def _draw_instructions(self, painter: QtGui.QPainter, unit: float) -> None:
        top = -4 * len(self.classes)
        self._line(painter, unit, top - 10, "Get ready", 7, theme.TEXT)
        for index, name in enumerate(self.classes):
            y = (top + 3 + 8 * index) * unit
            if has_symbol(name):
                draw_symbol(painter, name, QtCore.QPointF(-42 * unit, y), 2.8 * unit, theme.TEXT)
            box = (-36 * unit, y - 4 * unit, 100 * unit, 8 * unit)
            write(painter, box, instruction(name), size=3.3 * unit, colour=theme.TEXT, align="left")
        self._line(painter, unit, 7 - top, "Keep still, and keep your eyes on the centre.", 3.3)

    def _line(
        self,
        painter: QtGui.QPainter,
        unit: float,
        y: float,
        text: str,
        size: float,
        colour: str = theme.MUTED,
    ) -> None:
        box = (-self.width() / 2, (y - size) * unit, self.width(), 2 * size * unit)
        write(painter, box, text, size=size * unit, colour=colour)


class ParticipantWindow(Stimulus):
    """Space pauses and resumes. Esc, or closing it, puts the window away and pauses."""

    toggled = QtCore.Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("rtbci: participant")
        self.setCursor(Qt.CursorShape.BlankCursor)
        self.resize(560, 400)

    def open_on(self, monitor: int | None) -> None:
        """Fill that monitor, or be an ordinary window if it is None or has been unplugged."""
        screens = QtWidgets.QApplication.screens()
        if monitor is None or monitor >= len(screens):
            self.showNormal()
        else:
            self.winId()  # Makes the native window, which is what gets moved to a screen.
            self.windowHandle().setScreen(screens[monitor])
            self.setGeometry(screens[monitor].geometry())
            self.showFullScreen()
        self.activateWindow()

    def keyPressEvent(self, event: QtGui.QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Space and not event.isAutoRepeat():
            self.toggled.emit()
        elif event.key() == Qt.Key.Key_Escape:
            self.close()
