"""What calibration produced, and its file."""

from rtbci.model.model import Model, load_model

__all__ = ["Model", "load_model"]
