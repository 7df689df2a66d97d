"""One pass through the paradigm, recorded: the same with a window and without."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from calibration.paradigm.schedule import Slide, schedule
from calibration.paradigm.sequencer import Sequencer
from calibration.paradigm.settings import SessionSettings
from calibration.session.amplifier_link import AmplifierLink


class CuedRun:
    """Call `tick` every few milliseconds, and `close` in the end.

    `present` must have shown the slide when it returns, because the markers are stamped then.
    `problem` is why the run has paused by itself, for as long as that lasts.
    """

    def __init__(
        self,
        link: AmplifierLink,
        settings: SessionSettings,
        path: Path,
        present: Callable[[Slide], None],
    ) -> None:
        self.link, self.path, self._present = link, path, present
        self.sequencer = Sequencer(schedule(settings, seed=link.choice.participant.get("seed")))
        self.problem: str | None = None
        self._baseline: np.ndarray | None = None
        link.source.start_recording(path)

    def tick(self) -> None:
        self.problem = self.link.problem()
        self._enter(
            self.sequencer.pause() if self.problem else self.sequencer.advance(self.link.now())
        )

    def pause(self) -> None:
        self._enter(self.sequencer.pause())

    def resume(self) -> None:
        if self.link.problem() is None:
            self._enter(self.sequencer.resume(self.link.now()))

    def skip(self) -> None:
        self._enter(self.sequencer.skip(self.link.now()))

    def stop(self) -> None:
        self._enter(self.sequencer.stop())

    def close(self) -> None:
        try:
            self.stop()
        finally:
            self.link.source.stop_recording()

    def summary(self) -> tuple[dict[str, Any], str]:
        """What was recorded, as a JSON record and as text."""
        trials = self.sequencer.trials_done
        record = {"type": "recording", "path": self.path, "n_trials": trials}
        return record, f"Saved {trials} trial{'s' * (trials != 1)} in {self.path}"

    def take_baseline(self) -> np.ndarray | None:
        """The resting signal, once, when the baseline has just been completed."""
        baseline, self._baseline = self._baseline, None
        return baseline

    def _enter(self, slide: Slide | None) -> None:
        if slide is None:
            return
        try:
            self._present(slide)
        finally:
            self.link.mark(slide.markers)
        if "baseline_start" in slide.markers:
            self.link.start_capture()
        elif "baseline_end" in slide.markers:
            captured = self.link.end_capture()
            self._baseline = captured if slide.phase == "ready" else None
