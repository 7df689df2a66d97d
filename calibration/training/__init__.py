"""From recordings to a model. Light to import: the work loads when `train` is called."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from calibration.training.options import TrainingOptions

if TYPE_CHECKING:
    from rtbci.model import Model
    from rtbci.recordings import Recording

__all__ = ["TrainingOptions", "train"]


def train(recordings: Sequence[Recording], options: TrainingOptions | None = None) -> Model:
    """Learn a model from recordings in the order they were made, and cross-validate it."""
    from calibration.training.pipeline import train_model

    return train_model(recordings, options or TrainingOptions())
