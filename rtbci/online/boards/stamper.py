"""When a board took each sample, from its packet counter and the times of arrival.

Samples arrive late and in bursts, but were taken evenly. So they are stamped along a line that
follows the earliest arrivals. A lost packet leaves a hole in the stamps, by which a consumer sees
the gap to the sample. Nothing here reads a clock.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from rtbci.online.boards.table import PacketCounter

BRIDGE_SECONDS = 0.0101  # A loss this short is filled in, or one packet would cost a whole trial.
_PAUSE_SECONDS = 0.8  # Longer than any burst, and shorter than any counter takes to go round.
_ANCHOR_SECONDS = 0.5
_FOLLOW_SECONDS = 2.0
_MOST_SLEW = 0.008  # Consumers take stamps as even while their steps agree within 2%.
_MOST_ERROR = 0.1


@dataclass(frozen=True)
class Stamped:
    """`samples` is (sample, channel)."""

    samples: np.ndarray
    stamps: np.ndarray


class SampleStamper:
    """Stamps samples. `n_lost` counts those that never came, and `n_bridged` the ones filled in.

    Without a counter, or once a board proves not to keep its rate, `even` is false and the stamps
    are the times of arrival, which rtbci's consumers smooth by themselves.
    """

    def __init__(self, sfreq: float, counter: PacketCounter | None) -> None:
        self.n_lost = self.n_bridged = 0
        self.even = counter is not None
        self._period, self._counter = 1 / sfreq, counter
        self._held: list[tuple[np.ndarray, int, float]] = []
        self._anchoring = True
        self._count: float | None = None
        self._repeated = False
        self._arrival = -np.inf
        self._last: tuple[np.ndarray, float] | None = None  # A sample, and its stamp.
        self._slewed = 0.0
        self._lateness: deque[tuple[float, float]] = deque()  # Ascending in both time and value.

    def add(self, samples: np.ndarray, counts: np.ndarray, arrivals: np.ndarray) -> Stamped:
        """Take (sample, channel) values. The first half second after a pause is held back."""
        rows: list[tuple[np.ndarray, float]] = []
        for sample, count, arrival in zip(samples, counts.tolist(), arrivals.tolist(), strict=True):
            if arrival - self._arrival > _PAUSE_SECONDS:
                rows += self._anchor()
                self._anchoring = self.even
            self._arrival = arrival
            if not self._anchoring:
                rows += self._stamp(sample, self._skipped(count), arrival)
                continue
            self._held.append((sample, self._skipped(count), arrival))
            if arrival - self._held[0][2] >= _ANCHOR_SECONDS:
                rows += self._anchor()
        return _stamped(rows)

    def interrupt(self) -> Stamped:
        """The board has stopped: give what is held, and begin anew with whatever comes next."""
        rows = self._anchor()
        self._count, self._arrival, self._last = None, -np.inf, None
        return _stamped(rows)

    def _skipped(self, count: float) -> int:
        previous, self._count, counter = self._count, count, self._counter
        if previous is None or counter is None or not np.isfinite(count - previous):
            return 0
        packets = round((count - previous) % counter.modulus / counter.step)
        # A sample that repeats the number before it has taken the place of the next.
        repeated, self._repeated = self._repeated, packets == 0 and counter.samples == 1
        return max(packets - 1 - repeated, 0) * counter.samples

    def _anchor(self) -> list[tuple[np.ndarray, float]]:
        """Lay the line through what is held, and see whether it joins the line before."""
        held, self._held, self._anchoring = self._held, [], False
        if not held:
            return []
        (sample, skipped, arrival), *rest = held
        arrivals = np.array([arrival for _, _, arrival in held])
        skips = np.array([0, *(skipped for _, skipped, _ in rest)])
        skips[1:][skips[1:] * self._period > np.diff(arrivals) + _MOST_ERROR] = 0
        start = float(np.min(arrivals - (np.cumsum(skips + 1) - 1) * self._period))
        self._lateness.clear()
        if self._last is None:
            self._last = sample, start - self._period
        elif (missing := (start - self._last[1]) / self._period - 1) > (
            skipped + _MOST_ERROR / self._period
        ):
            skipped = round(missing)
        # The line is known to fit these, however late some of them came.
        rows = self._stamp(sample, skipped, arrival, follow=False)
        for one in rest:
            rows += self._stamp(*one, follow=False)
        return rows

    def _stamp(
        self, sample: np.ndarray, skipped: int, arrival: float, *, follow: bool = True
    ) -> list[tuple[np.ndarray, float]]:
        if not self.even or self._last is None:
            self.n_lost += skipped
            return [(sample, arrival)]
        before, time = self._last
        if time + skipped * self._period > arrival + _MOST_ERROR:
            skipped = 0  # There was no time to lose so many: the counter itself was garbled.
        step = self._period * (1 + self._slew(arrival, time, skipped) if follow else 1)
        self._last = sample, time + (skipped + 1) * step
        self.n_lost += skipped
        if skipped * self._period > BRIDGE_SECONDS:
            return [self._last]
        self.n_bridged += skipped
        return [
            *(
                (before + (sample - before) * k / (skipped + 1), time + k * step)
                for k in range(1, skipped + 1)
            ),
            self._last,
        ]

    def _slew(self, arrival: float, time: float, skipped: int) -> float:
        """The share by which to stretch the next step, towards the earliest recent arrival."""
        span, window = (skipped + 1) * self._period, self._lateness
        lateness = arrival - (time + span) + self._slewed
        was_empty = not window
        while window and window[-1][1] >= lateness:
            window.pop()
        window.append((arrival, lateness))
        if was_empty:
            window.appendleft((arrival, min(lateness, self._slewed)))  # The anchor's own fit.
        while window[0][0] < arrival - _FOLLOW_SECONDS:
            window.popleft()
        error = window[0][1] - self._slewed
        self.even = abs(error) < _MOST_ERROR
        slew = min(max(error / _ANCHOR_SECONDS, -_MOST_SLEW), _MOST_SLEW)
        self._slewed += slew * span
        return slew


def _stamped(rows: list[tuple[np.ndarray, float]]) -> Stamped:
    return Stamped(np.array([row for row, _ in rows]), np.array([stamp for _, stamp in rows]))
