"""How a trial went, and the figures of a run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean
from typing import Any, Literal

Outcome = Literal["hit", "miss", "timeout"]


@dataclass(frozen=True)
class Trial:
    """`path` holds the seconds since the cursor was let go, and where it was.

    `slot` is all the time that the trial took of the run, with the pauses around it.
    `n_correct` of the decoder's `n_outputs` favoured the target, before any correction.
    """

    number: int
    target: str
    outcome: Outcome
    reached: str | None
    onset: float
    path: tuple[tuple[float, complex], ...]
    slot: float
    n_outputs: int
    n_correct: int

    @property
    def seconds(self) -> float:
        return self.path[-1][0]

    @property
    def path_efficiency(self) -> float | None:
        """The straight distance to the target over the distance travelled, for a hit."""
        if self.outcome != "hit":
            return None
        return min(1.0, 1 / sum(abs(b - a) for (_, a), (_, b) in pairwise(self.path)))

    def as_record(self) -> dict[str, Any]:
        return {
            "type": "trial",
            "trial": self.number,
            "onset": self.onset,
            "target": self.target,
            "outcome": self.outcome,
            "reached": self.reached,
            "seconds": self.seconds,
            "path_efficiency": self.path_efficiency,
        }

    def as_text(self) -> str:
        ending = {"hit": "hit in", "miss": f"miss, on {self.reached} in", "timeout": "time-out at"}
        start = f"trial {self.number + 1:3d}, target {self.target}"
        return f"{start}: {ending[self.outcome]} {self.seconds:.1f} s"


def bits_per_trial(hit_rate: float, n_targets: int) -> float:
    """log₂N + P log₂P + (1 − P) log₂((1 − P) / (N − 1)), after Wolpaw et al. (2002).

    It is 0 at chance and below, where the formula would rise again.
    """
    if hit_rate <= 1 / n_targets:
        return 0.0
    failures = 1 - hit_rate
    lost = failures * math.log2(failures / (n_targets - 1)) if failures else 0.0
    return math.log2(n_targets) + hit_rate * math.log2(hit_rate) + lost


def summarize(trials: Sequence[Trial], n_targets: int) -> dict[str, Any]:
    """A time-out counts as a failure in every figure."""
    hits = [trial for trial in trials if trial.outcome == "hit"]
    n_outputs = sum(trial.n_outputs for trial in trials)
    hit_rate = len(hits) / len(trials) if trials else None
    bits = None if hit_rate is None else bits_per_trial(hit_rate, n_targets)
    return {
        "type": "summary",
        "hit_rate": hit_rate,
        "accuracy": sum(trial.n_correct for trial in trials) / n_outputs if n_outputs else None,
        "chance": 1 / n_targets,
        "n_trials": len(trials),
        "n_hits": len(hits),
        "n_misses": sum(trial.outcome == "miss" for trial in trials),
        "n_timeouts": sum(trial.outcome == "timeout" for trial in trials),
        "time_to_target": fmean(trial.seconds for trial in hits) if hits else None,
        "path_efficiency": fmean(trial.path_efficiency or 0.0 for trial in hits) if hits else None,
        "bits_per_minute": bits and bits * 60 / fmean(trial.slot for trial in trials),
    }


def summary_lines(summary: dict[str, Any]) -> list[str]:
    if not summary["n_trials"]:
        return ["No trial was finished."]
    lines = [
        "Hit {n_hits} of {n_trials} targets ({hit_rate:.0%}; chance is {chance:.0%}), "
        "missed {n_misses}, ran out of time on {n_timeouts}.".format_map(summary)
    ]
    if summary["n_hits"]:
        lines.append(
            "Time to target {time_to_target:.1f} s, path efficiency {path_efficiency:.0%}, "
            "{bits_per_minute:.1f} bits a minute.".format_map(summary)
        )
    return lines
