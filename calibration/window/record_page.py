"""Step 4: the run, as the experimenter follows it."""

from __future__ import annotations

import time
from functools import partial
from typing import TYPE_CHECKING

from calibration.paradigm.settings import save_settings
from calibration.session.cued_run import CuedRun
from calibration.session.quality import GOOD, NOT_EEG
from calibration.session.training import add_recording, is_excluded, resting_hint
from calibration.window.page import Page
from calibration.window.signal_page import CHECK_INTERVAL_S, RawTraces
from calibration.window.stage import Controls, pause_message
from calibration.window.stimulus import Stimulus
from rtbci.display import theme
from rtbci.display.widgets import Banner, Card, Figure, column, label, row
from rtbci.display.worker import Worker
from rtbci.errors import UserError
from rtbci.recordings.channels import listing

if TYPE_CHECKING:
    from calibration.window.main import SessionWindow

_TITLES = {
    "ready": "Getting ready",
    "baseline": "Resting baseline",
    "break": "Break",
    "paused": "Paused",
}


class RecordPage(Page):
    step = "Record"

    def __init__(self, session: SessionWindow) -> None:
        super().__init__(session)
        self._hinting: Worker[str | None] | None = None
        self._checked = 0.0
        self.mirror, self.traces, self.controls = Stimulus(), RawTraces(), Controls(session.stage)
        self.file, self.quality = Figure("Saving to"), Figure("Channels")
        self.message, self.resting = Banner(), label(wrap=True)
        self.resting_card = Card("A hint from the resting rhythm", self.resting)
        self.skip_button = self.button("Skip", self._skip)
        session.stage.presented.connect(self.mirror.present)
        left = column(
            row((self.file, 1), (self.quality, 1)),
            (Card("The participant sees", (self.mirror, 1)), 1),
            self.resting_card,
        )
        self.arrange(
            "",
            "In the participant's window, Space pauses and resumes, and Esc puts the window away.",
            column(self.message, (row((left, 1), (Card("Raw signal", (self.traces, 1)), 1)), 1)),
            (self.controls, 1),
            self.skip_button,
        )

    def available(self) -> bool:
        return False

    def busy(self) -> bool:
        return self.session.stage.run is not None

    def start(self) -> None:
        session = self.session
        link = session.connected()
        session.folder.check(link.choice.origin)
        if link.replayed is not None:
            session.model_page.start(partial(add_recording, session.folder, link.replayed))
            return
        if problem := link.problem():
            raise UserError(problem)
        save_settings(session.settings, session.folder.settings_path)
        path = session.folder.next_path(link.choice.origin)
        self.file.set(path.name, "as the samples arrive")
        self.mirror.classes = session.settings.classes
        self.resting_card.hide()
        session.go(self)
        try:
            session.stage.start(link, session.settings, path)
        except UserError:
            session.go(session.paradigm_page)
            raise

    def tick(self) -> None:
        if (run := self.session.stage.run) is None:
            return
        sequencer = run.sequencer
        self._show_hint(run)
        if sequencer.done:
            self._finish(run)
            return
        trial = (
            f"Trial {min(sequencer.trials_done + 1, sequencer.n_trials)} of {sequencer.n_trials}"
        )
        self.title.setText(_TITLES.get(sequencer.slide.phase, trial))
        self.message.tell(pause_message(run), theme.BAD if run.problem else theme.CAUTION)
        self.controls.refresh(run)
        self.skip_button.setEnabled(sequencer.slide.phase in ("ready", "baseline", "break"))
        self.mirror.follow(run)
        self.traces.follow(run.link)
        run.link.notices.clear()
        if time.monotonic() - self._checked > CHECK_INTERVAL_S:
            self._checked = time.monotonic()
            self._show_quality(run)

    def _skip(self) -> None:
        run = self.session.stage.run
        if run is not None and run.sequencer.slide.phase in _TITLES:
            run.skip()

    def _show_hint(self, run: CuedRun) -> None:
        if (baseline := run.take_baseline()) is not None:
            work = partial(resting_hint, baseline, run.link.source, self.session.settings)
            self._hinting = Worker(work)
        if self._hinting is not None and (self._hinting.done or run.sequencer.done):
            hinting, self._hinting = self._hinting, None
            if text := hinting.result():
                self.resting.setText(text)
                self.resting_card.show()
                self.session.output.result({"type": "hint", "text": text}, text)

    def _show_quality(self, run: CuedRun) -> None:
        poor = [
            quality.name
            for quality in run.link.quality() or ()
            if quality.status not in (GOOD, NOT_EEG)
            and not is_excluded(quality.name, self.session.settings)
        ]
        if not run.link.source.health.connected:
            self.quality.set("No signal", "", theme.BAD)
        elif poor:
            self.quality.set(f"{len(poor)} poor", listing(poor, 4), theme.CAUTION)
        else:
            self.quality.set("All good", run.link.source.name, theme.GOOD)

    def _finish(self, run: CuedRun) -> None:
        session = self.session
        session.stage.finish()
        session.output.result(*run.summary())
        if run.sequencer.trials_done:
            session.model_page.start()
        else:
            session.go(session.paradigm_page)
