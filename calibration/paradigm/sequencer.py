"""A run as a state machine. The caller brings the time and presents each slide it is handed."""

from collections import deque
from collections.abc import Sequence

from calibration.paradigm.schedule import Slide, SlideGroup

_REPEATED_AFTER_A_PAUSE = ("instructions", "baseline", "fixation", "cue", "imagery", "count")


class Sequencer:
    """`advance`, `pause`, `resume`, `skip` and `stop` return the slide that begins, if one does.

    A slide is timed from when it was handed out. A caller that is late therefore lengthens one
    slide, and never shortens or skips the next.
    """

    def __init__(self, groups: Sequence[SlideGroup]) -> None:
        self._groups = deque(groups)
        self._index = -1
        self._due = float("-inf")
        self.slide = Slide("ready")
        self.n_trials = sum(group[-1].ends_trial for group in groups)
        self.trials_done = 0

    @property
    def paused(self) -> bool:
        return self.slide.phase == "paused"

    @property
    def done(self) -> bool:
        return self.slide.phase == "done"

    def advance(self, now: float) -> Slide | None:
        return self.skip(now) if now >= self._due and not self.slide.waits else None

    def skip(self, now: float) -> Slide | None:
        """End the present slide now."""
        if self.paused or self.done:
            return None
        self._index += 1
        if self._groups and self._index == len(self._groups[0]):
            self.trials_done += self.slide.ends_trial
            self._groups.popleft()
            self._index = 0
        slide = self._groups[0][self._index] if self._groups else Slide("done")
        return self._begin(slide, now)

    def pause(self) -> Slide | None:
        """An unfinished trial or baseline is given up, to be run again on `resume`."""
        if self.paused or self.done:
            return None
        markers = (*self._closing_markers(), "pause")
        if self.slide.phase not in _REPEATED_AFTER_A_PAUSE and self._index >= 0:
            self._groups.popleft()
        self._index = -1
        return self._begin(Slide("paused", markers=markers))

    def resume(self, now: float, *, settle: float = 3.0) -> Slide | None:
        if not self.paused:
            return None
        slide = Slide("ready", settle, ("resume",))
        self._groups.appendleft((slide,))
        self._index = 0
        return self._begin(slide, now)

    def stop(self) -> Slide | None:
        if self.done:
            return None
        self._groups.clear()
        return self._begin(Slide("done", markers=self._closing_markers()))

    def slide_seconds_left(self, now: float) -> float:
        return 0.0 if self.paused or self.done else max(0.0, self._due - now)

    def seconds_left(self, now: float) -> float:
        slides = [slide for group in self._groups for slide in group][self._index + 1 :]
        return self.slide_seconds_left(now) + sum(slide.seconds for slide in slides)

    def _begin(self, slide: Slide, now: float = 0.0) -> Slide:
        self.slide, self._due = slide, now + slide.seconds
        return slide

    def _closing_markers(self) -> tuple[str, ...]:
        if self.slide.cue is not None:
            return ("trial_aborted", "trial_end")
        return {"baseline": ("baseline_end",), "fixation": ("trial_end",)}.get(self.slide.phase, ())
