"""One pass through the protocol, recorded: the same with a window and without."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from calibration.paradigm.protocol import Protocol
from calibration.paradigm.schedule import Step, schedule
from calibration.paradigm.settings import Settings
from calibration.session.link import Link


class Run:
    """Call `tick` every few milliseconds, and `close` in the end.

    `present` must have shown the step when it returns, because the markers are stamped then.
    `problem` is why the run has paused by itself, for as long as that lasts.
    """

    def __init__(
        self, link: Link, settings: Settings, path: Path, present: Callable[[Step], None]
    ) -> None:
        self.link, self.path, self._present = link, path, present
        self.protocol = Protocol(schedule(settings, seed=link.choice.participant.get("seed")))
        self.problem: str | None = None
        self._baseline: np.ndarray | None = None
        link.source.start_recording(path)

    def tick(self) -> None:
        self.problem = self.link.problem()
        self._enter(
            self.protocol.pause() if self.problem else self.protocol.advance(self.link.now())
        )

    def pause(self) -> None:
        self._enter(self.protocol.pause())

    def resume(self) -> None:
        if self.link.problem() is None:
            self._enter(self.protocol.resume(self.link.now()))

    def skip(self) -> None:
        self._enter(self.protocol.skip(self.link.now()))

    def stop(self) -> None:
        self._enter(self.protocol.stop())

    def close(self) -> None:
        try:
            self.stop()
        finally:
            self.link.source.stop_recording()

    def summary(self) -> tuple[dict[str, Any], str]:
        """What was recorded, as a JSON record and as text."""
        trials = self.protocol.trials_done
        record = {"type": "recording", "path": self.path, "n_trials": trials}
        return record, f"Saved {trials} trial{'s' * (trials != 1)} in {self.path}"

    def take_baseline(self) -> np.ndarray | None:
        """The resting signal, once, when the baseline has just been completed."""
        baseline, self._baseline = self._baseline, None
        return baseline

    def _enter(self, step: Step | None) -> None:
        if step is None:
            return
        try:
            self._present(step)
        finally:
            self.link.mark(step.markers)
        if "baseline_start" in step.markers:
            self.link.start_capture()
        elif "baseline_end" in step.markers:
            captured = self.link.end_capture()
            self._baseline = captured if step.phase == "ready" else None
