"""A run as a state machine. The caller brings the time and presents each step it is handed."""

from collections import deque
from collections.abc import Sequence

from calibration.paradigm.schedule import Step, Unit


class Protocol:
    """`advance`, `pause`, `resume`, `skip` and `stop` return the step that begins, if one does.

    A step is timed from when it was handed out. A caller that is late therefore lengthens one
    step, and never shortens or skips the next.
    """

    def __init__(self, units: Sequence[Unit]) -> None:
        self._units = deque(units)
        self._index = -1
        self._due = float("-inf")
        self.step = Step("ready")
        self.n_trials = sum(step.phase == "cue" for unit in units for step in unit)
        self.trials_done = 0

    @property
    def paused(self) -> bool:
        return self.step.phase == "paused"

    @property
    def done(self) -> bool:
        return self.step.phase == "done"

    def advance(self, now: float) -> Step | None:
        return self.skip(now) if now >= self._due else None

    def skip(self, now: float) -> Step | None:
        """End the present step now."""
        if self.paused or self.done:
            return None
        self._index += 1
        if self._units and self._index == len(self._units[0]):
            self.trials_done += self.step.cue is not None
            self._units.popleft()
            self._index = 0
        step = self._units[0][self._index] if self._units else Step("done")
        return self._begin(step, now)

    def pause(self) -> Step | None:
        """An unfinished trial or baseline is given up, to be run again on `resume`."""
        if self.paused or self.done:
            return None
        markers = (*self._closing_markers(), "pause")
        if self.step.phase not in ("baseline", "fixation", "cue", "imagery") and self._index >= 0:
            self._units.popleft()
        self._index = -1
        return self._begin(Step("paused", markers=markers))

    def resume(self, now: float, *, settle: float = 3.0) -> Step | None:
        if not self.paused:
            return None
        step = Step("ready", settle, ("resume",))
        self._units.appendleft((step,))
        self._index = 0
        return self._begin(step, now)

    def stop(self) -> Step | None:
        if self.done:
            return None
        self._units.clear()
        return self._begin(Step("done", markers=self._closing_markers()))

    def step_seconds_left(self, now: float) -> float:
        return 0.0 if self.paused or self.done else max(0.0, self._due - now)

    def seconds_left(self, now: float) -> float:
        steps = [step for unit in self._units for step in unit][self._index + 1 :]
        return self.step_seconds_left(now) + sum(step.seconds for step in steps)

    def _begin(self, step: Step, now: float = 0.0) -> Step:
        self.step, self._due = step, now + step.seconds
        return step

    def _closing_markers(self) -> tuple[str, ...]:
        if self.step.cue is not None:
            return ("trial_aborted", "trial_end")
        return {"baseline": ("baseline_end",), "fixation": ("trial_end",)}.get(self.step.phase, ())
