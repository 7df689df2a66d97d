"""How long after their stamps samples arrive, which shows a wrong or drifting clock.

Transport only ever adds delay, so the clock shows in the least lateness. Its drift is the slope
of the line under all the points that lies closest to them (Moon, Skelly and Towsley, "Estimation
and removal of clock skew from network delay measurements", INFOCOM 1999).
"""

import numpy as np

_BELIEVABLE = (-0.25, 1.0)  # A link can be slow, but nothing arrives before it happens.
_NOTICEABLE_DRIFT = 0.005
_MOST_POINTS = 240


class Lateness:
    def __init__(self) -> None:
        self._points: list[tuple[float, float]] = []  # (arrival, least lateness) in each bin.
        self._recent: list[tuple[float, float]] = []
        self._bin = 0.5
        self._bin_ends = self._recent_ends = -np.inf
        self._drift: float | None = 0.0

    def add(self, stamp: float, arrival: float) -> None:
        point = arrival, arrival - stamp
        if _keep_least(self._recent, point, arrival >= self._recent_ends):
            self._recent_ends = arrival + 0.5
            del self._recent[:-10]
        if _keep_least(self._points, point, arrival >= self._bin_ends):
            self._bin_ends, self._drift = arrival + self._bin, None
        if len(self._points) > _MOST_POINTS:
            # Coarser bins keep the whole connection in view, so even slow drift shows in time.
            pairs = (self._points[i : i + 2] for i in range(0, len(self._points), 2))
            self._points = [min(pair, key=lambda point: point[1]) for pair in pairs]
            self._bin *= 2

    @property
    def drift(self) -> float:
        """Seconds of lateness gained in a second; 0 unless that is steady and adds up."""
        if self._drift is None:
            self._drift = _steady_slope(self._points[:-1])
        return self._drift

    def at(self, time: float) -> float:
        """The least lateness to expect at `time`."""
        drift = self.drift
        return min(late + drift * (time - arrival) for arrival, late in self._recent)

    def is_another_clock(self) -> bool:
        earliest, latest = _BELIEVABLE
        return self.drift != 0 or not earliest < self.at(self._recent[-1][0]) < latest


def _keep_least(points: list[tuple[float, float]], point: tuple[float, float], new: bool) -> bool:
    if new:
        points.append(point)
    elif point[1] < points[-1][1]:
        points[-1] = point
    return new


def _steady_slope(points: list[tuple[float, float]]) -> float:
    if len(points) < 5:
        return 0.0
    times, late = (np.array(points) - points[0]).T
    hull: list[int] = []
    for c in range(len(points)):
        while len(hull) > 1:
            a, b = hull[-2:]
            if (late[b] - late[a]) * (times[c] - times[a]) < (late[c] - late[a]) * (
                times[b] - times[a]
            ):
                break
            hull.pop()
        hull.append(c)
    edge = int(np.searchsorted(times[hull], times.mean()))
    a, b = hull[edge - 1], hull[edge]
    slope = float((late[b] - late[a]) / (times[b] - times[a]))
    total = abs(slope) * times[-1]
    above = late - late[a] - slope * (times - times[a])
    # A busy computer makes samples late too, but not along a line. Most points must lie near it,
    # or, if the computer is often busy, many must lie on it from early to late.
    on_line = times[above < 0.03 * total]
    steady = np.quantile(above, 0.75) < max(0.001, 0.15 * total) or (
        len(on_line) >= max(10, len(times) / 5)
        and np.ptp(np.quantile(on_line, [0.25, 0.75])) > times[-1] / 5
    )
    return slope if steady and total > _NOTICEABLE_DRIFT else 0.0
