"""How the engine decides."""

import math
from dataclasses import dataclass

from rtbci.errors import UserError


@dataclass(frozen=True, kw_only=True)
class EngineOptions:
    """Choices made at run time, for any model.

    Parameters
    ----------
    threshold : float
        Withhold a command whose probability is lower.
    early : float, optional
        Answer before the window ends, once the probability reaches this.
    adapt : bool
        Follow drift without labels, where the method can.
    learn : bool
        After each decision, learn from the class that its cue named. A cursor's target is learned
        from when its trial has finished.
    continuous : bool
        Also give an `Estimate` from a sliding window.
    self_paced : bool
        Let those estimates add up to commands.
    evidence : float, optional
        What a self-paced command needs, as a log likelihood ratio against rest. The default is
        from about 2 to 8, by how clear the person's imagery was in training.
    refractory : float
        The seconds after a self-paced command in which no evidence is gathered.
    """

    threshold: float = 0.0
    early: float | None = None
    adapt: bool = True
    learn: bool = False
    continuous: bool = False
    self_paced: bool = False
    evidence: float | None = None
    refractory: float = 1.5

    def __post_init__(self) -> None:
        for name, value in (("threshold", self.threshold), ("early", self.early)):
            if value is not None and not 0 <= value <= 1:
                raise UserError(f"The {name} level is a probability from 0 to 1, not {value}.")
        if self.evidence is not None and not 0 < self.evidence < math.inf:
            raise UserError(f"The evidence for a command must be above 0, not {self.evidence}.")
        if not 0 <= self.refractory < math.inf:
            raise UserError(f"The refractory time is 0 or more seconds, not {self.refractory}.")
