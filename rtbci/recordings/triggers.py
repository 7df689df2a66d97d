"""Markers that come as numbers: trigger channels, integer streams and one-hot streams."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from rtbci.limits import MAX_MARKER_LENGTH
from rtbci.recordings.recording import Event

# BioSemi keeps the amplifier's state above the 16 trigger lines.
_BIOSEMI_NAMES = ("status", "trig1")
_TRIGGER_LINES, _UPPER_LINES = 0xFFFF, 0xFF00
# Labels are printed, so they must not steer the terminal.
_CONTROL = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x1f\x7f-\x9f]")
_AS_SPACE = str.maketrans("\t\n\xa0", "   ")


def marker_text(value: Any) -> str:
    """A marker as a label: 769.0 is ``769``. Empty if it is no marker."""
    if isinstance(value, bytes):
        value = value.decode("utf-8", errors="replace")
    if isinstance(value, str):
        return _CONTROL.sub("", value[:MAX_MARKER_LENGTH].translate(_AS_SPACE)).strip()
    if isinstance(value, int | np.integer):
        return str(int(value))
    number = float(value)
    if not math.isfinite(number):
        return ""
    return str(int(number)) if number.is_integer() and abs(number) < 1e15 else f"{number:.7g}"


class TriggerDecoder:
    """Finds the events in one trigger channel, chunk by chunk.

    An event is a change to a value other than 0, however long the value is then held.
    """

    def __init__(self, name: str = "") -> None:
        self._biosemi = name.lower() in _BIOSEMI_NAMES
        self._idle_lines: int | None = None
        self._last = 0.0

    def push(self, values: np.ndarray, first: int = 0) -> list[Event]:
        """The events in `values`, whose first sample has the index `first`."""
        values = np.asarray(values, dtype=np.float64)
        # A lost sample in a held value must not start the event again.
        places = np.flatnonzero(np.abs(values) < 2.0**53)
        if not len(places):
            return []
        codes = values[places]
        if self._biosemi:
            codes = self._lines(codes)
        changes = np.flatnonzero((codes != np.append(self._last, codes[:-1])) & (codes != 0))
        self._last = codes[-1]
        return [Event(first + int(places[i]), marker_text(codes[i])) for i in changes]

    def _lines(self, values: np.ndarray) -> np.ndarray:
        lines = np.rint(values).astype(np.int64) & _TRIGGER_LINES
        if self._idle_lines is None:
            # Upper lines that nothing drives stay high, with an 8-bit port on the lower ones.
            upper = int(lines[0]) & _UPPER_LINES
            self._idle_lines = upper if upper >= 0x8000 else 0
        return lines & ~self._idle_lines


class MarkerDecoder:
    """Turns each sample of a marker stream into labels.

    Text and single numbers are their own label. Several numeric channels are one-hot: the label
    is the name of each channel that is not 0. In a `regular` numeric stream, one with a sampling
    rate, only changes count, as in a trigger channel.
    """

    def __init__(
        self, labels: Sequence[str | None] = (), *, stream_type: str = "", regular: bool = False
    ) -> None:
        self._labels = list(labels)
        self._one_hot = stream_type.lower() == "annotations"
        self._regular = regular
        self._last: list[str] = []

    def decode(self, sample: Sequence[Any]) -> list[str]:
        texts = [marker_text(value) for value in sample]
        if any(isinstance(value, str | bytes) for value in sample):
            return [text for text in texts if text][:1]
        if len(texts) > 1 or self._one_hot:
            found = [self._name(i) for i, text in enumerate(texts) if text not in ("", "0")]
        else:
            found = [text for text in texts if text and not (self._regular and text == "0")]
        if not self._regular:
            return found
        last, self._last = self._last, found
        return [label for label in found if label not in last]

    def _name(self, channel: int) -> str:
        label = self._labels[channel] if channel < len(self._labels) else None
        return marker_text(label or "") or str(channel + 1)
