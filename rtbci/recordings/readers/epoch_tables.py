"""Tables of epochs, as MNE's `to_data_frame` writes them: the time starts again with each trial."""

from dataclasses import replace

import numpy as np

from rtbci.recordings.readers.contents import Contents
from rtbci.recordings.readers.cue_columns import cell_text
from rtbci.recordings.readers.epochs import end_to_end, warn_if_short
from rtbci.recordings.readers.layouts import Roles
from rtbci.recordings.readers.text_table import Column

_LONGEST_SECONDS = 20.0
_MOST = 0.99


def epoch_times(stamps: np.ndarray | None, roles: Roles, *, numbered: bool) -> np.ndarray | None:
    """The times in an epoch, if the rows are whole epochs that have one label each.

    They must be `numbered` or begin before their cue. Any logger may start its clock again at 0.
    """
    if stamps is None or not roles.labels or any(c.filled().any() for c in roles.markers):
        return None
    ends = np.flatnonzero(np.diff(stamps) < 0) + 1
    length = int(np.median(np.diff([0, *ends, len(stamps)])))
    if not len(ends) or length < 16 or len(stamps) % length:
        return None
    # A few cells may have been mistyped or emptied.
    times = np.fmax.reduce(stamps.reshape(-1, length))
    if np.mean(stamps.reshape(-1, length) == times) < _MOST:
        return None
    begins = times[0] <= 0 if numbered else times[0] < 0
    if not begins or not 0 < times[-1] < times[0] + _LONGEST_SECONDS:
        return None
    return times if all(_is_constant(column, length) for column in roles.labels) else None


def _is_constant(column: Column, length: int) -> bool:
    cells = np.nan_to_num(column.numbers) if column.texts is None else column.texts
    return bool(np.mean(cells.reshape(-1, length) == cells[length // 2 :: length, None]) > _MOST)


def as_epochs(contents: Contents, times: np.ndarray, labels: list[Column], name: str) -> Contents:
    """Lay the rows out as any other epochs are, with each one's cue at its time 0."""
    tmin, tmax = float(times[0]), float(times[-1])
    warn_if_short(tmin, tmax, contents.sfreq, name)
    samples = contents.read(0, contents.n_samples).reshape(len(contents.labels), -1, len(times))
    markers = [
        [cell_text(column, row) for column in labels]
        for row in range(len(times) // 2, contents.n_samples, len(times))
    ]
    joined = end_to_end(samples.swapaxes(0, 1), contents.sfreq, tmin, markers)
    return replace(
        contents,
        n_samples=joined.n_samples,
        read=joined.read,
        events={labels[0].name: joined.marks.events},
        gaps=joined.marks.gaps,
        epoch=(tmin, tmax),
    )
