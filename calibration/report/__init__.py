"""One self-contained HTML file about a model. Light to import: the work loads when it is built."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from calibration.report.building import Report
    from rtbci.model import Model
    from rtbci.recordings.reading import RecordingLike

__all__ = ["build_report"]


def build_report(
    model: Model, recordings: RecordingLike | Iterable[RecordingLike] = (), *, name: str = ""
) -> Report:
    """Judge a model and explain the recordings, as ``rtbci report`` does.

    Any thread may call this. Progress and cancelling go through `rtbci.progress`.

    Parameters
    ----------
    model : Model
        The model to judge.
    recordings : path, mne.io.Raw or Recording, or a list of these
        The model may or may not have been trained on them.
    name : str
        It goes into the title.

    Returns
    -------
    Report
        It has a `verdict`, a `headline` and `advice`, and ``save(path)`` writes the HTML file.
    """
    from calibration.report.building import Provenance, assemble
    from rtbci.recordings.reading import as_recordings

    return assemble(model, as_recordings(recordings), Provenance(name))
