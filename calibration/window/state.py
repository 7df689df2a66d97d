"""What the pages of the window share. They know this, and nothing of each other."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from pyqtgraph.Qt import QtCore

from calibration.paradigm.settings import SessionSettings, save_settings
from calibration.session.amplifier_link import AmplifierLink, SourceChoice
from calibration.session.folder import SessionFolder
from calibration.session.models import NewModel, model_in_use, use_model
from calibration.session.report_job import ReportJob, report_is_due
from calibration.window.stage import Stage
from calibration.window.wording import in_window_terms
from rtbci.cli.output import Output
from rtbci.display import theme
from rtbci.errors import UserError
from rtbci.model import Model

_SHORT_BASELINE_S = 20.0


class SessionState(QtCore.QObject):
    """`model` is the one in use, and `new_model` the last one made since the window opened.

    `choice` is the source that the command line asked for, and `link` the one connected.
    """

    message = QtCore.Signal(str, str)
    report_written = QtCore.Signal(list)

    def __init__(
        self, output: Output, folder: SessionFolder, settings: SessionSettings, choice: SourceChoice
    ) -> None:
        super().__init__()
        self.output, self.folder, self.settings, self.choice = output, folder, settings, choice
        self.link: AmplifierLink | None = None
        self.model: Model | None = None
        self.new_model: NewModel | None = None
        self.report_job: ReportJob | None = None
        self.stage = Stage(self)

    def tell(self, text: str, colour: str = theme.CAUTION) -> None:
        self.message.emit(in_window_terms(text), colour)

    def act(self, action: Callable[[], object]) -> None:
        """Do what the user asked for. Any earlier message is then out of date."""
        self.tell("")
        self.attempt(action)

    def attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except UserError as error:
            self.tell(str(error), theme.BAD)

    def connected(self) -> AmplifierLink:
        if self.link is None:
            raise UserError("Connect to an amplifier first.")
        return self.link

    def disconnect_amplifier(self) -> None:
        link, self.link = self.link, None
        if link is not None:
            link.close()

    def change_settings(self, **changes: Any) -> None:
        self.settings = replace(self.settings, **changes)

    def save_settings(self) -> None:
        save_settings(self.settings, self.folder.settings_path)

    def shorten_for_return(self) -> None:
        """Someone who comes back knows the task, and the model has only to settle."""
        baseline = min(self.settings.baseline_s, _SHORT_BASELINE_S) or _SHORT_BASELINE_S
        self.change_settings(baseline_s=baseline, practice_trials=0)

    def open_folder(self, path: Path) -> None:
        folder = SessionFolder(path)
        if folder.settings_path.exists():
            self.settings = folder.settings()
        self.folder, self.model, self.new_model = folder, None, None

    def load_model(self) -> None:
        self.model = model_in_use(self.folder)

    def take_model(self, new: NewModel) -> None:
        self.new_model = new
        if new.taken:
            self.model = new.model

    def use_model(self, path: Path) -> None:
        self.cancel_report()
        use_model(self.folder, path)
        self.new_model = None
        self.load_model()
        self.update_report()

    def update_report(self) -> None:
        if self.report_job is None and self.model is not None and report_is_due(self.folder):
            self.report_job = ReportJob(self.folder)

    def cancel_report(self) -> None:
        job, self.report_job = self.report_job, None
        if job is not None:
            job.cancel()

    def follow_report(self) -> None:
        if (job := self.report_job) is not None and job.done:
            self.report_job = None
            if failure := job.failure():
                self.tell(failure)
            elif job.folder is self.folder:
                self.report_written.emit(job.advice())
