"""Numbers and times in the cells of a table, however a spreadsheet has spelled them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import datetime

import numpy as np

_MISSING = {"", "na", "n/a", "nan", "-nan", "null", "none", "#n/a", "-", "--", "?", "."}
_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[, ']\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[. ']\d{3})+(?:,\d*)?"),
}
_CLOCK = re.compile(r"(?:^|[ T])(?:(\d{1,2}):)?(\d{1,2}):(\d{2}(?:[.,]\d+)?)\s*([AP]M)?$", re.I)
_DAY = 86_400.0


def parse_number(cell: str, decimal: str) -> float | None:
    """The cell's number, NaN if it is empty or says so, and None if it is text."""
    text = unicodedata.normalize("NFKC", cell).translate(_TIDY).strip().removeprefix("'")
    if text.lower() in _MISSING:
        return np.nan
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^-+\d{decimal}]", "", text)
    elif "_" in text or (decimal == "," and "." in text):
        return None
    try:
        return float(text.replace(decimal, "."))
    except ValueError:
        return None


def is_number(cell: str) -> bool:
    """Whether the cell is a number, with either decimal mark."""
    numbers = (parse_number(cell, decimal) for decimal in ".,")
    return any(number is not None and not np.isnan(number) for number in numbers)


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark that more cells can be read with. 1,234 alone is taken as a decimal comma."""
    marked = [cell for cell in cells if "," in cell or "." in cell]
    point, comma = (sum(parse_number(c, mark) is not None for c in marked) for mark in ".,")
    if point == comma:
        return "," if any("," in cell and is_number(cell) for cell in marked) else "."
    return "." if point > comma else ","


def parse_clock_times(cells: Sequence[str]) -> np.ndarray | None:
    """Seconds for cells such as ``12:00:53.329`` or ``2024-05-01T12:00:53.329Z``, if all are."""
    seconds = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if match := _CLOCK.search(cell):
            hour = int(match[1] or 0)
            if match[4]:
                hour = hour % 12 + 12 * (match[4].upper() == "PM")
            seconds[row] = 3600 * hour + 60 * int(match[2]) + float(match[3].replace(",", "."))
        elif cell:
            try:
                moment = datetime.fromisoformat(cell)
            except ValueError:
                return None
            seconds[row] = 3600 * moment.hour + 60 * moment.minute + moment.second
            seconds[row] += moment.microsecond / 1e6
    # Dates are not read, since 01/02 is ambiguous; only midnight needs care.
    known = np.isfinite(seconds)
    seconds[known] = np.unwrap(seconds[known], period=_DAY)
    return seconds if known.any() else None
