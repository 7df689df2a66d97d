"""A real-time motor-imagery brain-computer interface."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Loaded on first use, so that the command line starts without NumPy, numba or scikit-learn.
_PUBLIC = {
    "Decision": "rtbci.engine",
    "Engine": "rtbci.engine",
    "EngineOptions": "rtbci.engine",
    "RtbciWarning": "rtbci.errors",
    "TripletFeatures": "rtbci.decoders.triplet",
    "UserError": "rtbci.errors",
    "decisions": "rtbci.online.api",
    "find_triplets": "rtbci.synchrony",
    "load_model": "rtbci.model",
    "read_recording": "rtbci.recordings",
    "synchronization": "rtbci.synchrony",
}
__all__ = list(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'rtbci' has no attribute {name!r}")
    return getattr(import_module(_PUBLIC[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
