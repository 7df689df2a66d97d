"""The calibration window: a page for each step, and the state that they share."""

import warnings
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from calibration.paradigm.settings import SessionSettings
from calibration.session.amplifier_link import AmplifierLink, SourceChoice
from calibration.session.folder import SessionFolder
from calibration.session.training import ReportJob
from calibration.window.connect_page import ConnectPage
from calibration.window.live_page import LivePage
from calibration.window.model_page import ModelPage
from calibration.window.page import Page
from calibration.window.paradigm_page import ParadigmPage
from calibration.window.record_page import RecordPage
from calibration.window.signal_page import SignalPage
from calibration.window.stage import Stage
from rtbci.cli.output import Output
from rtbci.display import theme
from rtbci.display.app import run_window
from rtbci.display.live_view import FRAME_MS
from rtbci.display.widgets import Banner, button, column, fit_screen, label, row
from rtbci.errors import RtbciWarning, UserError
from rtbci.model import Model, load_model


class SessionWindow(QtWidgets.QWidget):
    def __init__(
        self, output: Output, folder: SessionFolder, settings: SessionSettings, choice: SourceChoice
    ) -> None:
        super().__init__()
        self.output, self.folder, self.settings, self.choice = output, folder, settings, choice
        self.link: AmplifierLink | None = None
        self.model: Model | None = None
        self.report_job: ReportJob | None = None
        self.warnings: deque[str] = deque()
        self.stage = Stage(self)
        self.connect_page, self.signal_page = ConnectPage(self), SignalPage(self)
        self.paradigm_page, self.record_page = ParadigmPage(self), RecordPage(self)
        self.model_page, self.live_page = ModelPage(self), LivePage(self)
        self._build()
        self.act(self._take_up_folder)
        if choice.origin == "simulated" or choice.source.stream is not None:
            self.act(lambda: self.connect_page.connect_to(choice))
        self._timer = QtCore.QTimer(self, interval=FRAME_MS)
        self._timer.timeout.connect(lambda: self.attempt(self._tick))
        self._timer.start()

    def _build(self) -> None:
        self.setWindowTitle("rtbci: calibration")
        self._stack = QtWidgets.QStackedWidget()
        self.steps: dict[Page, QtWidgets.QPushButton] = {}
        for page in (
            *(self.connect_page, self.signal_page, self.paradigm_page),
            *(self.record_page, self.model_page, self.live_page),
        ):
            text = f"{self._stack.addWidget(page) + 1}  {page.step}"
            self.steps[page] = button(text, partial(self.act, partial(self.go, page)), "step")
            self.steps[page].setCheckable(True)
        self.banner, self._folder_name = Banner(), label("", "muted")
        self._folder_button = button("Folder…", lambda: self.act(self._ask_folder))
        self._folder_button.setToolTip("Reopen a session, or choose where this one is kept")
        top = row(*self.steps.values(), None, self._folder_name, self._folder_button, spacing=6)
        self.setLayout(column(top, self.banner, (self._stack, 1)))
        self.setContentsMargins(16, 12, 16, 14)
        fit_screen(self, 1200, 780)

    @property
    def page(self) -> Page:
        return self._stack.currentWidget()

    def go(self, page: Page) -> None:
        if self.page is self.paradigm_page:
            self.paradigm_page.commit()
        self._stack.setCurrentWidget(page)
        page.enter()

    def connected(self) -> AmplifierLink:
        if self.link is None:
            raise UserError("Connect to an amplifier first.")
        return self.link

    def act(self, action: Callable[[], object]) -> None:
        """Do what the user asked for. Any earlier message is then out of date."""
        self.banner.tell(None)
        self.attempt(action)

    def attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except UserError as error:
            self.banner.tell(str(error), theme.BAD)

    def open_folder(self, path: Path) -> None:
        folder = SessionFolder(path)
        if folder.settings_path.exists():
            self.settings = folder.settings()
            self.paradigm_page.show_settings()
        self.folder, self.model = folder, None
        self._take_up_folder()

    def _ask_folder(self) -> None:
        start = self.folder.path.absolute().parent
        if name := QtWidgets.QFileDialog.getExistingDirectory(self, "Session folder", str(start)):
            self.open_folder(Path(name))

    def _take_up_folder(self) -> None:
        name = self.folder.path.absolute().name
        metrics = self._folder_name.fontMetrics()
        self._folder_name.setText(
            metrics.elidedText(name, QtCore.Qt.TextElideMode.ElideMiddle, 220)
        )
        try:
            if self.folder.model_path.exists():
                self.model = load_model(self.folder.model_path)
        finally:
            start = self.connect_page if self.link is None else self.signal_page
            self.go(self.model_page if self.model_page.available() else start)

    def _tick(self) -> None:
        busy = self.page.busy()
        for page, step in self.steps.items():
            step.setChecked(page is self.page)
            step.setEnabled(not busy and page.available())
        self._folder_button.setEnabled(not busy)
        if self.warnings:
            self.banner.tell(" ".join(self.warnings.popleft() for _ in range(len(self.warnings))))
        self.page.tick()

    def closeEvent(self, event: QtGui.QCloseEvent) -> None:
        """Whatever fails on the way, the recording is closed and the streams are let go."""
        if not self._timer.isActive():
            return
        self._timer.stop()
        self.hide()
        with ExitStack() as stack:
            stack.callback(self.disconnect_amplifier)
            for page in self.steps:
                stack.callback(self.attempt, page.shut_down)
            stack.callback(self.stage.shut_down)

    def disconnect_amplifier(self) -> None:
        link, self.link = self.link, None
        if link is not None:
            link.close()


def show_session(
    output: Output, folder: SessionFolder, settings: SessionSettings, choice: SourceChoice
) -> None:
    window = SessionWindow(output, folder, settings, choice)
    to_terminal = warnings.showwarning

    def show_warning(message: Warning | str, category: type[Warning], *rest: object) -> None:
        # Whoever started from a desktop icon has no terminal to read.
        if issubclass(category, RtbciWarning):
            window.warnings.append(str(message))
        to_terminal(message, category, "", 0)

    with warnings.catch_warnings():
        warnings.showwarning = show_warning  # type: ignore[assignment]
        run_window(window)
    if (job := window.report_job) is not None:
        if not job.done:
            output.note("Finishing the report.")
        if failure := job.failure():
            output.note(failure)
    if window.folder.recordings():
        output.note(f"The session is in {window.folder.path}.")
