"""One self-contained HTML file about a model. Light to import: the work loads when it is built."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from calibration.report.building import Report
    from rtbci.model import Model
    from rtbci.recordings import Recording

__all__ = ["build_report"]


def build_report(model: Model, recordings: Sequence[Recording] = (), *, name: str = "") -> Report:
    """Judge a model and explain the recordings, which it may or may not have been trained on.

    `name` goes into the title. Any thread may call this.
    Progress and cancelling go through `rtbci.progress`.
    """
    from calibration.report.building import Source, assemble

    return assemble(model, recordings, Source(name))
