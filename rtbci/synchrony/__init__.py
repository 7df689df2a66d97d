"""Synchronization measures and the search for timing triplets."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rtbci.synchrony.features import (
        lag_profiles,
        lag_values,
        samples_needed,
        synchronization,
        triplet_values,
    )
    from rtbci.synchrony.search import find_triplets, latency_lag_map
    from rtbci.synchrony.triplets import Triplets

__all__ = [
    "Triplets",
    "find_triplets",
    "lag_profiles",
    "lag_values",
    "latency_lag_map",
    "samples_needed",
    "synchronization",
    "triplet_values",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the table of measures can be read without NumPy or numba.
    if name in __all__:
        for module in ("triplets", "features", "search"):
            found = getattr(import_module(f"{__name__}.{module}"), name, None)
            if found is not None:
                globals()[name] = found
                return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
