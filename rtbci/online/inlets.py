"""Receiving one LSL stream."""

import socket
from typing import Any, Self

import numpy as np

from rtbci.errors import UserError
from rtbci.limits import MAX_CHANNELS, MAX_MARKERS_PER_SECOND, MAX_SFREQ
from rtbci.online import lsl
from rtbci.online.discovery import Lookout, StreamSummary
from rtbci.recordings.marker_streams import MarkerDecoder

_OPEN_SECONDS = 3.0
_BUFFER_VALUES = 30_000_000
_CLOCK_INTERVAL = 5.0
_LOSS_CHECK_SECONDS = 0.1
_MARKERS_A_PULL, _MOST_PULLS = 32, 64


class StreamLost(Exception):
    """The stream has gone, or does not answer."""


class Inlet:
    """Reads the description at once, but receives nothing until `subscribe`."""

    def __init__(self, stream: StreamSummary) -> None:
        _check_limits(stream)
        self.stream = stream
        seconds = min(360, max(10, _BUFFER_VALUES // max(1, int(stream.sfreq * stream.n_channels))))
        # liblsl's own recovery would hide the loss, and accept a different stream in its place.
        self._inlet = lsl.library().StreamInlet(
            stream.info, max_buflen=seconds, recover=False, as_numpy=True
        )
        self._info = self._call("info", _OPEN_SECONDS)
        self.labels, self.types, self.units = map(self._column, ("label", "type", "unit"))
        # Programs on one computer share its clock, and measuring that would only add noise.
        self._local = stream.host == socket.gethostname()
        self._offset = 0.0 if self._local else self._call("time_correction", _OPEN_SECONDS)
        self._offset_time = lsl.now()

    def detail(self, key: str) -> str:
        """What one of rtbci's own outlets says about itself."""
        return self._info.desc().child("rtbci").child_value(key)

    def subscribe(self) -> None:
        self._call("open_stream", _OPEN_SECONDS)

    def pull(self, timeout: float, most: int) -> tuple[np.ndarray, np.ndarray]:
        """(sample, channel) values and their stamps, as soon as there are any."""
        return self._call("pull_chunk", timeout, most, min_samples=1)

    @property
    def clock_offset(self) -> float:
        """What to add to the stream's stamps to bring them to this computer's clock."""
        if not self._local and lsl.now() - self._offset_time > _CLOCK_INTERVAL:
            self._offset_time = lsl.now()
            try:
                self._offset = self._call("time_correction", 0.0)
            except StreamLost:
                return self._offset  # The next pull reports the loss.
        return self._offset

    def close(self) -> None:
        self._inlet = None

    def _call(self, method: str, *arguments: Any, **options: Any) -> Any:
        try:
            return getattr(self._inlet, method)(*arguments, **options)
        except lsl.failures() as error:
            raise StreamLost(self.stream.name) from error.with_traceback(None)

    def _column(self, key: str) -> list[str | None]:
        """One entry for each channel, however many the description has."""
        values, node = [], self._info.desc().child("channels").child("channel")
        for _ in range(self.stream.n_channels):
            text = node.child_value(key) or (key == "label" and node.child_value("name"))
            values.append(text or None)
            node = node.next_sibling("channel")
        return values


def _check_limits(stream: StreamSummary) -> None:
    if not 1 <= stream.n_channels <= MAX_CHANNELS:
        raise UserError(
            f"{stream.name!r} has {stream.n_channels} channels, and the limit is {MAX_CHANNELS}. "
            "Send fewer, or choose another stream."
        )
    if not stream.sfreq <= MAX_SFREQ:
        raise UserError(
            f"{stream.name!r} declares {stream.sfreq:g} Hz, and the limit is {MAX_SFREQ:g}. "
            "Lower the amplifier's rate, or choose another stream."
        )


class MarkerInlet(Inlet):
    """Text, integer or one-hot markers, as labels. Counts those beyond the limit in `dropped`."""

    def __init__(self, stream: StreamSummary) -> None:
        super().__init__(stream)
        self._decoder = MarkerDecoder(self.labels, stream_type=stream.type, sfreq=stream.sfreq)
        self.dropped = 0
        self._allowance = float(MAX_MARKERS_PER_SECOND)
        self.subscribe()
        self.polled = self._pulled = lsl.now()

    def poll(self) -> list[tuple[str, float]]:
        """What has arrived, stamped by the sender's clock."""
        self.polled = lsl.now()
        # Asking is far quicker than pulling, but only a pull shows that the stream has gone.
        if self.polled - self._pulled < _LOSS_CHECK_SECONDS and not self._call("samples_available"):
            return []
        self._pulled, since = self.polled, self._pulled
        markers = []
        # Small pulls, since each slot of a text buffer costs time whether it is filled or not.
        for _ in range(_MOST_PULLS):
            values, stamps = self.pull(0.0, _MARKERS_A_PULL)
            markers += self._decoder.push(values, list(map(float, stamps)))
            if len(stamps) < _MARKERS_A_PULL:
                break
        earned = (self.polled - since) * MAX_MARKERS_PER_SECOND
        self._allowance = min(self._allowance + earned, MAX_MARKERS_PER_SECOND)
        kept = markers[: int(self._allowance)]
        self._allowance -= len(kept)
        self.dropped += len(markers) - len(kept)
        return kept


class MarkerListener:
    """Follows the marker stream `name` whenever it exists."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._lookout = Lookout()
        self._inlet: MarkerInlet | None = None

    @property
    def connected(self) -> bool:
        return self._inlet is not None

    def poll(self) -> list[tuple[str, float]]:
        """New labels with their stamps on this computer's clock, without waiting for any."""
        try:
            self._inlet = self._inlet or self._find()
            if self._inlet is None:
                return []
            offset = self._inlet.clock_offset
            return [(label, stamp + offset) for label, stamp in self._inlet.poll()]
        except StreamLost:
            self._inlet = None
            return []

    def _find(self) -> MarkerInlet | None:
        named = [stream for stream in self._lookout.streams() if stream.is_called(self.name)]
        if not named:
            return None
        inlet = MarkerInlet(max(named, key=lambda stream: stream.info.created_at()))
        self._lookout.rest()
        return inlet

    def close(self) -> None:
        self._inlet = None
        self._lookout.rest()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
