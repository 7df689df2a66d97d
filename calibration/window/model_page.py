"""Step 5: train, and say how far the model can be trusted."""

from __future__ import annotations

import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from calibration.paradigm.settings import save_settings
from calibration.session.training import ReportJob, model_result, train_session
from calibration.window.page import Page
from calibration.window.result_view import ResultView
from rtbci import progress
from rtbci.decoders.table import DEFAULT_METHOD, METHODS
from rtbci.display.widgets import Card, column, label, swap
from rtbci.display.worker import Worker
from rtbci.errors import UserError
from rtbci.model import Model

if TYPE_CHECKING:
    from calibration.window.main import SessionWindow

_BAR_STEPS = 1000


class ModelPage(Page):
    step = "Train"

    def __init__(self, session: SessionWindow) -> None:
        super().__init__(session)
        self.result: ResultView | None = None
        self._training: Worker[Model] | None = None
        self._cancelled = threading.Event()
        self._progress = 0.0, ""
        self._announcement = ""
        self.bar = QtWidgets.QProgressBar(textVisible=False, maximum=_BAR_STEPS)
        self.status = label("", "muted", wrap=True)
        self.working = Card("Training", self.bar, self.status)
        self.method = QtWidgets.QComboBox(toolTip="The method to train")
        self.method.addItems(list(METHODS))
        self.train_button = self.button("Train", self._train_again)
        self.cancel_button = self.button("Cancel", self._cancelled.set)
        self.report_button = self.button("Open the report", self._open_report)
        self.more_button = self.button("Record another block", self._record_more)
        self.live_button = self.button("Go live", lambda: session.live_page.start(), "primary")
        self._body = column(self.working, (QtWidgets.QWidget(), 1))
        self.arrange(
            "",
            "",
            self._body,
            *(self.method, self.train_button, self.cancel_button, None),
            *(self.report_button, self.more_button, self.live_button),
        )

    def available(self) -> bool:
        return self.session.model is not None or bool(self.session.folder.recordings())

    def busy(self) -> bool:
        return self._training is not None

    def enter(self) -> None:
        self.method.setCurrentText(self.session.settings.method or DEFAULT_METHOD)
        self._refresh()

    def start(self, first: Callable[[], None] = lambda: None) -> None:
        """Train in a thread, after `first`."""
        session = self.session
        save_settings(session.settings, session.folder.settings_path)
        if session.report_job is not None:
            session.report_job.cancel()
            session.report_job = None
        self._cancelled.clear()
        self._progress, self._announcement = (0.0, "Reading the recordings"), ""
        self._training = Worker(partial(self._train, first))
        session.go(self)

    def _train(self, first: Callable[[], None]) -> Model:
        def on_progress(fraction: float, stage: str) -> None:
            if self._cancelled.is_set():
                raise progress.Cancelled
            self._progress = fraction, stage

        with progress.reporting(on_progress, partial(setattr, self, "_announcement")):
            first()
            return train_session(self.session.folder, self.session.settings)

    def tick(self) -> None:
        if self._training is None:
            self._follow_report()
        elif self._training.done:
            training, self._training = self._training, None
            try:
                self._take(training.result())
            except progress.Cancelled:
                self.session.banner.tell("Training was cancelled. The recordings are kept.")
            except UserError:
                raise
            except Exception as error:
                # With a participant in the chair, a fault in one method must not end the session.
                self.session.output.note(traceback.format_exc())
                raise UserError(
                    f"Training failed with {error!r}. The recordings are kept. Try another method."
                ) from error
            finally:
                self._refresh()
        else:
            fraction, stage = self._progress
            self.bar.setValue(round(fraction * _BAR_STEPS))
            text = "Cancelling" if self._cancelled.is_set() else stage
            self.status.setText(f"{text}… {self._announcement}")

    def shut_down(self) -> None:
        self._cancelled.set()
        if self._training is not None:
            with suppress(progress.Cancelled):
                self._training.result()

    def _take(self, model: Model) -> None:
        self.session.model = model
        self.session.output.result(*model_result(model, self.session.folder))

    def _refresh(self) -> None:
        session, busy = self.session, self.busy()
        model = None if busy else session.model
        recordings = session.folder.recordings()
        self.result = None if model is None else ResultView(model)
        swap(self._body, 1, self.result or QtWidgets.QWidget())
        self.title.setText("Training" if busy else "The model" if model else "No model yet")
        names = ", ".join(path.name for path in recordings)
        kept = f"In the session's folder: {names or 'no recordings'}."
        self.hint.setText("The participant can relax. Cancelling loses nothing." if busy else kept)
        for widget in (self.working, self.cancel_button):
            widget.setVisible(busy)
        for widget in (self.method, self.train_button, self.more_button):
            widget.setVisible(not busy)
        for widget in (self.report_button, self.live_button):
            widget.setVisible(model is not None)
        self.train_button.setText("Train" if model is None else "Train again")
        missing = model is not None and recordings and not session.folder.report_path.exists()
        if missing and (session.report_job is None or session.report_job.done):
            session.report_job = ReportJob(session.folder)

    def _follow_report(self) -> None:
        session = self.session
        if (job := session.report_job) is not None and job.done:
            session.report_job = None
            if failure := job.failure():
                session.banner.tell(failure)
            elif self.result is not None and job.folder is session.folder:
                self.result.advise(job.advice())
        writing = session.report_job is not None
        self.report_button.setText("Writing the report…" if writing else "Open the report")
        self.report_button.setEnabled(not writing and session.folder.report_path.exists())

    def _train_again(self) -> None:
        self.change_settings(method=self.method.currentText())
        self.start()

    def _record_more(self) -> None:
        session = self.session
        session.go(session.connect_page if session.link is None else session.paradigm_page)

    def _open_report(self) -> None:
        path = self.session.folder.report_path.absolute()
        if not QtGui.QDesktopServices.openUrl(QtCore.QUrl.fromLocalFile(str(path))):
            self.session.banner.tell(f"No browser could be started. The report is {path}.")
