"""Remove artefacts with independent component analysis, as one fixed matrix."""

from calibration.training.ica.decomposition import Cleaning, Selection
from calibration.training.ica.eyes import eye_removal

__all__ = ["Cleaning", "Selection", "eye_removal"]
