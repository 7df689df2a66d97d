"""The experimenter's hold on a cued run."""

from pyqtgraph.Qt import QtGui, QtWidgets

from calibration.session.cued_run import CuedRun
from calibration.window.page import Page
from calibration.window.state import SessionState
from calibration.window.stimulus import typed_text
from rtbci.display import theme
from rtbci.display.widgets import Banner, ask, label, row


class RunControls(QtWidgets.QWidget):
    """Progress, pause and stop for whatever the stage plays."""

    def __init__(self, page: Page) -> None:
        super().__init__()
        self._stage = page.session.stage
        self.status = label("", "muted")
        self.bar = QtWidgets.QProgressBar(textVisible=False)
        self.pause_button = page.button("Pause", self._stage.toggle)
        self.pause_button.setMinimumWidth(140)
        self.stop_button = page.button("Stop early", self._ask_to_stop)
        self.setLayout(row(self.status, (self.bar, 1), self.pause_button, self.stop_button))

    def refresh(self, run: CuedRun) -> None:
        sequencer = run.sequencer
        left = round(sequencer.seconds_left(run.link.now()) / run.link.speed)
        self.status.setText(
            f"{sequencer.trials_done} of {sequencer.n_trials} trials, "
            f"{left // 60}:{left % 60:02d} left"
        )
        self.bar.setRange(0, sequencer.n_trials)
        self.bar.setValue(sequencer.trials_done)
        action = "Resume" if sequencer.paused else "Begin" if sequencer.slide.waits else "Pause"
        action = "Confirm" if sequencer.slide.phase == "count" else action
        self.pause_button.setText(f"{action} (Space)")
        self.pause_button.setEnabled(run.problem is None)

    def _ask_to_stop(self) -> None:
        self._stage.put_away()
        question = "Stop this run? What has been recorded is kept."
        ask(self, question, "Stop the run", "Back to the run", self._stage.stop)


class CuedPage(Page):
    """A page from which a run on the stage is followed. It passes the keys on to the stage."""

    def __init__(self, session: SessionState) -> None:
        super().__init__(session)
        self.controls, self.message = RunControls(self), Banner()

    def recording(self) -> bool:
        return self.session.stage.run is not None

    def pause(self) -> None:
        self.session.stage.put_away()

    def press_space(self) -> None:
        self.session.stage.toggle()

    def press_enter(self) -> None:
        if (run := self.session.stage.run) is None:
            super().press_enter()
        elif self.settled:
            run.proceed()

    def keyPressEvent(self, event: QtGui.QKeyEvent) -> None:
        self.session.stage.type(typed_text(event))
        event.ignore()

    def show_progress(self, run: CuedRun) -> None:
        self.controls.refresh(run)
        self.message.tell(_pause_message(run), theme.BAD if run.problem else theme.CAUTION)


def _pause_message(run: CuedRun) -> str | None:
    if not run.sequencer.paused:
        return None
    if run.problem is not None:
        return f"Paused. {run.problem} What was recorded is kept."
    return "Paused, and ready to go on. Resume repeats a trial that was cut short."
