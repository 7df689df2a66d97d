"""What the user chooses about a cursor run. Light to import, for the command line."""

from dataclasses import dataclass

from rtbci.errors import UserError

GAINS = (0.1, 5.0)
SMOOTHINGS = (0.0, 2.0)
TIME_LIMIT, CUED_TIME_LIMIT = 10.0, 35.0


@dataclass(frozen=True, kw_only=True)
class TaskSettings:
    """Times are in seconds of signal.

    cued: move a step for each cue's decision, rather than with the sliding window.
    gain: at 1, a target is two steps away, or two seconds at full speed.
    smoothing: the time constant of the velocity.
    time_limit: for reaching a target. None gives the usual one for the way of steering.
    normalize: correct bias and gain between trials.
    baseline: a rest before the first countdown, for the decoder to meet the signal of the day.
    """

    trials: int = 20
    cued: bool = False
    gain: float = 1.0
    smoothing: float = 0.3
    time_limit: float | None = None
    normalize: bool = True
    seed: int | None = None
    baseline: float = 0.0

    def __post_init__(self) -> None:
        for name, value, (lowest, highest) in (
            ("number of trials", self.trials, (1, 10_000)),
            ("gain", self.gain, GAINS),
            ("smoothing", self.smoothing, SMOOTHINGS),
            ("time limit", self.seconds_allowed, (1, 100)),
            ("baseline", self.baseline, (0, 600)),
        ):
            if not lowest <= value <= highest:
                raise UserError(f"The {name} runs from {lowest:g} to {highest:g}, not {value}.")

    @property
    def seconds_allowed(self) -> float:
        if self.time_limit is not None:
            return self.time_limit
        return CUED_TIME_LIMIT if self.cued else TIME_LIMIT
