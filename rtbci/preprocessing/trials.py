"""Cut a recording into trials, through the signal path that live decoding uses."""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from rtbci.preprocessing.filters import Band
from rtbci.preprocessing.signal_path import SignalPath, play
from rtbci.recordings.recording import Recording

Window = tuple[float, float]


def window_indices(window: Window, sfreq: float) -> tuple[int, int]:
    """A window in seconds from the cue, as indices from the cue's."""
    start = round(window[0] * sfreq)
    return start, max(start + 1, round(window[1] * sfreq))


def cut_windows(
    recording: Recording,
    samples: Sequence[int],
    window: Window,
    *,
    names: Sequence[str],
    sfreq: float,
    bands: Sequence[Band],
    minimum_phase: bool = False,
) -> Iterator[np.ndarray | str]:
    """For each of the ascending `samples`, yield (band, channel, sample) or why there is none."""
    path = SignalPath(names, sfreq, bands, minimum_phase=minimum_phase)
    path.connect(recording.channels, recording.sfreq)
    path.exclude(recording.bad_spans)
    start, stop = window_indices(window, sfreq)
    waiting = deque(path.index_of(sample) for sample in samples)

    def cut() -> np.ndarray | str:
        cue = waiting.popleft()
        problem = path.why_unusable(cue + start, cue + stop, cue)
        return problem or path.window(cue + start, cue + stop)

    for chunk, gaps in play(recording):
        if not waiting:
            return
        path.push(chunk, gaps)
        while waiting and waiting[0] + stop <= path.n_filtered:
            yield cut()
    path.flush()
    while waiting:
        yield cut()
