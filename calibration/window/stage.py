"""Plays a run on the participant's screen."""

from pathlib import Path

from pyqtgraph.Qt import QtCore, QtWidgets

from calibration.paradigm.schedule import Slide
from calibration.paradigm.settings import SessionSettings
from calibration.session.amplifier_link import AmplifierLink
from calibration.session.cued_run import CuedRun
from calibration.window.sound import Speaker
from calibration.window.stimulus import ParticipantWindow
from rtbci.display.widgets import button, label, row

_TICK_MS = 4
_FAREWELL_MS = 1500


class Stage(QtCore.QObject):
    """`monitor` is the one that the participant's window fills, or None for a plain window."""

    presented = QtCore.Signal(object)

    def __init__(self, parent: QtCore.QObject) -> None:
        super().__init__(parent)
        self.run: CuedRun | None = None
        self.monitor: int | None = None
        self.screen = ParticipantWindow()
        self.screen.toggled.connect(self.toggle)
        self._speaker, self._sound = Speaker(), False
        self._timer = QtCore.QTimer(self, interval=_TICK_MS)
        self._timer.setTimerType(QtCore.Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._farewell = QtCore.QTimer(self, interval=_FAREWELL_MS, singleShot=True)
        self._farewell.timeout.connect(self.screen.hide)

    def start(self, link: AmplifierLink, settings: SessionSettings, path: Path) -> None:
        self.run = CuedRun(link, settings, path, self._present)
        self._sound = settings.sound and link.speed == 1
        self.screen.classes = settings.classes
        self.screen.present(Slide("ready"))
        self.screen.open_on(self.monitor)
        self._farewell.stop()
        self._timer.start()

    def toggle(self) -> None:
        if self.run is None:
            return
        if not self.run.sequencer.paused:
            self.run.pause()
        elif self.run.problem is None:
            if not self._in_sight():
                self.screen.open_on(self.monitor)
            self.run.resume()

    def stop(self) -> None:
        if self.run is not None:
            self.run.stop()

    def finish(self) -> None:
        """Put the participant's window away and close the recording."""
        self._timer.stop()
        run, self.run = self.run, None
        self._farewell.start()
        if run is not None:
            run.close()

    def shut_down(self) -> None:
        try:
            self.finish()
        finally:
            self.screen.hide()
            self._speaker.close()

    def _in_sight(self) -> bool:
        return self.screen.isVisible() and not self.screen.isMinimized()

    def _tick(self) -> None:
        if (run := self.run) is None:
            return
        # A cue that nobody could see must not be recorded as shown.
        if not self._in_sight():
            run.pause()
        run.tick()
        self.screen.follow(run)

    def _present(self, slide: Slide) -> None:
        self.screen.present(slide)
        # The markers are stamped on return, so all else waits for the event loop.
        QtCore.QTimer.singleShot(0, lambda: self._after_painting(slide))

    def _after_painting(self, slide: Slide) -> None:
        if self._sound and slide.sound is not None and self.run is not None:
            self._speaker.play(slide.sound)
        self.presented.emit(slide)


class Controls(QtWidgets.QWidget):
    """Progress, pause and stop for whatever the stage plays."""

    def __init__(self, stage: Stage) -> None:
        super().__init__()
        self._stage = stage
        self.status = label("", "muted")
        self.bar = QtWidgets.QProgressBar(textVisible=False)
        self.pause_button = button("Pause", stage.toggle)
        self.stop_button = button("Stop early", stage.stop)
        self.setLayout(row(self.status, (self.bar, 1), self.pause_button, self.stop_button))

    def refresh(self, run: CuedRun) -> None:
        sequencer = run.sequencer
        minutes, seconds = divmod(
            round(sequencer.seconds_left(run.link.now()) / run.link.speed), 60
        )
        self.status.setText(
            f"{sequencer.trials_done} of {sequencer.n_trials} trials, {minutes}:{seconds:02d} left"
        )
        self.bar.setRange(0, sequencer.n_trials)
        self.bar.setValue(sequencer.trials_done)
        self.pause_button.setText("Resume" if sequencer.paused else "Pause")
        self.pause_button.setEnabled(run.problem is None)


def pause_message(run: CuedRun) -> str | None:
    if not run.sequencer.paused:
        return None
    if run.problem is not None:
        return f"Paused. {run.problem} What was recorded is kept."
    return "Paused, and ready to go on. Resume repeats a trial that was cut short."
