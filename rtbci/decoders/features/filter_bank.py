"""The nine bands of Olcay's thesis (2021, table 24)."""

from rtbci.preprocessing.filters import Band


def nine_bands(sfreq: float) -> tuple[Band, ...]:
    """4-8, 8-12, ... 36-40 Hz, or those of them that the rate can carry."""
    return tuple((low + 0.0, low + 4.0) for low in range(4, 40, 4) if low + 4 < sfreq / 2)
