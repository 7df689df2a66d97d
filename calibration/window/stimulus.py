"""What the participant sees.

Everything stands at the centre, and every class has the same colour. A cue at the side draws a
glance, and a decoder learns the glance in place of the imagery.
"""

import math
import time
from dataclasses import replace

from pyqtgraph.Qt import QtCore, QtGui

from calibration.paradigm.schedule import Slide
from calibration.paradigm.settings import IMAGERY, REST, SessionSettings
from calibration.session.cued_run import CuedRun
from calibration.window.cards import draw_card
from rtbci.display import theme
from rtbci.display.keys import ENTER_KEYS, human_key
from rtbci.display.symbols import draw_symbol, has_symbol
from rtbci.display.widgets import Canvas, fill, fill_monitor, write

Qt = QtCore.Qt
_BAR_REACH = 8.0
_BAR_HINT = "The bar at the centre rises while the computer recognises the right movement."
_OUTCOMES = {"Hit": theme.GOOD, "Miss": theme.CAUTION}
_FRAME_S, _EASING_S = 0.01, 0.12


def instruction(name: str) -> str:
    return "Relax, and imagine nothing" if name == REST else f"Imagine {IMAGERY.get(name, name)}"


class Stimulus(Canvas):
    """Sizes are in hundredths of the height, so a small copy looks like the full screen.

    `evidence`, from −1 to 1, is the feedback bar, and `outcome` is shown after the trial.
    """

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(320, 200)
        self.settings = SessionSettings()
        self.slide = Slide("instructions", waits=True)
        self.evidence: float | None = None
        self.outcome: str | None = None
        self.blocked = False
        self._countdown, self._typed = 0, ""
        self._moved = time.monotonic()

    def present(self, slide: Slide) -> None:
        """Paint `slide` before returning, so that the caller can stamp its markers."""
        self.slide, self._countdown = slide, math.ceil(slide.seconds)
        if slide.phase not in ("imagery", "gap"):
            self.evidence = self.outcome = None
        self.repaint()

    def follow(self, run: CuedRun) -> None:
        """Keep the feedback, a break's countdown and a pause's message up to date."""
        seconds = math.ceil(run.sequencer.slide_seconds_left(run.link.now()))
        state = seconds, run.problem is not None
        if self.slide.phase in ("break", "paused") and state != (self._countdown, self.blocked):
            self._countdown, self.blocked = state
            self.update()
        if self._typed != run.tally.typed:
            self._typed = run.tally.typed
            self.update()
        if run.feedback is not None and (trial := run.feedback.trial) is not None:
            if trial.decided:
                self.show_outcome(trial.hit)
            if self.slide.phase == "imagery" and trial.until:
                self.move_bar(trial.evidence, run.link.speed)

    def show_outcome(self, hit: bool | None) -> None:
        if self.slide.phase in ("imagery", "gap") and self.outcome is None:
            self.outcome = {True: "Hit", False: "Miss", None: "No signal"}[hit]
            self.update()

    def move_bar(self, evidence: float, speed: float) -> None:
        if (seconds := time.monotonic() - self._moved) < _FRAME_S:
            return
        self._moved += seconds
        shown, share = self.evidence or 0.0, 1 - math.exp(-min(seconds, 0.05) * speed / _EASING_S)
        self.evidence = shown + share * (evidence - shown)
        # Painting all of a large screen would take most of a frame.
        reach = math.ceil((_BAR_REACH + 1) * self._unit)
        self.update(
            QtCore.QRect(self.rect().center(), QtCore.QSize()).adjusted(
                -reach, -reach, reach, reach
            )
        )

    @property
    def _unit(self) -> float:
        return min(self.height(), 0.75 * self.width()) / 100

    def draw(self, painter: QtGui.QPainter) -> None:
        fill(painter, (0, 0, self.width(), self.height()), "#000000")
        unit, phase = self._unit, self.slide.phase
        painter.translate(self.width() / 2, self.height() / 2)
        if self.slide.practice:
            self._line(painter, unit, -42, "Practice", 3)
        if (card := self.slide.card) is not None:
            if phase == "count":
                card = replace(card, words=(f"{self._typed}_",))
            draw_card(painter, unit, card)
            if self.slide.waits:
                keys = "Type it, and press Enter" if phase == "count" else "Press Space to begin"
                self._line(painter, unit, 42, keys, 3.3, theme.ACCENT)
        elif phase == "cue" and self.slide.cue is not None:
            self._draw_class(painter, unit, self.slide.cue, theme.TEXT)
        elif phase == "gap" and self.outcome is not None:
            # Shown once the imagery is over, so that the reaction to it is never decoded.
            self._line(painter, unit, 0, self.outcome, 6, _OUTCOMES.get(self.outcome, theme.MUTED))
        elif phase in ("baseline", "fixation", "imagery"):
            if phase == "imagery" and self.evidence is not None:
                self._draw_bar(painter, unit, self.evidence)
            fill(painter, (-3 * unit, -0.25 * unit, 6 * unit, 0.5 * unit), theme.TEXT)
            fill(painter, (-0.25 * unit, -3 * unit, 0.5 * unit, 6 * unit), theme.TEXT)
            if phase == "baseline":
                self._line(painter, unit, 10, "Rest with your eyes open", 3)
        elif phase == "instructions":
            self._draw_instructions(painter, unit)
        elif phase == "ready":
            self._line(painter, unit, 0, "Get ready", 7, theme.TEXT)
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

    def _draw_bar(self, painter: QtGui.QPainter, unit: float, evidence: float) -> None:
        """Up is for the cued class, whichever that is, so the picture gives no class away."""
        width, reach = 3 * unit, _BAR_REACH * unit
        fill(painter, (-width / 2, -reach, width, 2 * reach), theme.PANEL)
        box = (-width / 2, min(0.0, -evidence * reach), width, abs(evidence) * reach)
        fill(painter, box, theme.ACCENT if evidence > 0 else theme.MUTED)

    def _draw_class(self, painter: QtGui.QPainter, unit: float, name: str, colour: str) -> None:
        if has_symbol(name):
            draw_symbol(painter, name, QtCore.QPointF(), 8 * unit, colour)
        else:
            self._line(painter, unit, 0, name, 6, colour)

    def _draw_instructions(self, painter: QtGui.QPainter, unit: float) -> None:
        settings, top = self.settings, -36
        for name in settings.classes:
            if has_symbol(name):
                centre = QtCore.QPointF(-42 * unit, top * unit)
                draw_symbol(painter, name, centre, 2.6 * unit, theme.TEXT)
            box = (-36 * unit, (top - 3.5) * unit, 100 * unit, 7 * unit)
            write(painter, box, instruction(name), size=3.3 * unit, colour=theme.TEXT, align="left")
            top += 7
        text = f"{settings.instructions}\n\n{_BAR_HINT * settings.feedback}".strip()
        room = QtCore.QRectF(-55 * unit, top * unit, 110 * unit, (36 - top) * unit)
        flags = int(Qt.AlignmentFlag.AlignCenter) | int(Qt.TextFlag.TextWordWrap)
        for size in (3.3, 2.8, 2.3, 1.8, 1.3):
            painter.setFont(theme.font(size * unit))
            if painter.boundingRect(room, flags, text).height() <= room.height():
                break
        painter.setPen(theme.colour(theme.TEXT))
        painter.drawText(room, flags, text)
        if self.slide.waits:
            self._line(painter, unit, 42, "Press Space to begin", 3.3, theme.ACCENT)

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


def typed_text(event: QtGui.QKeyEvent) -> str:
    """Backspace has another character on macOS."""
    return "\b" if event.key() == Qt.Key.Key_Backspace else event.text()


class ParticipantWindow(Stimulus):
    """Space begins, pauses and resumes. Esc, or closing it, puts the window away and pauses."""

    toggled = QtCore.Signal()
    typed = QtCore.Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("rtbci: participant")
        # Or a click on the experimenter's window would hide the cues.
        self.setWindowFlag(Qt.WindowType.WindowStaysOnTopHint)
        self.setCursor(Qt.CursorShape.BlankCursor)
        self.resize(480, 340)

    def open_on(self, monitor: int | None) -> None:
        if not fill_monitor(self, monitor):
            self.showNormal()
        self.activateWindow()

    def keyPressEvent(self, event: QtGui.QKeyEvent) -> None:
        key = None if event.isAutoRepeat() else human_key(event)
        if key == Qt.Key.Key_Space or (key in ENTER_KEYS and self.slide.waits):
            self.toggled.emit()
        elif key == Qt.Key.Key_Escape:
            self.close()
        elif key is not None:
            self.typed.emit(typed_text(event))
