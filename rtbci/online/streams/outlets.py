"""Publishing LSL streams."""

import threading
import time
import uuid
from collections.abc import Mapping, Sequence
from typing import Any, Self

from rtbci.errors import UserError
from rtbci.online.streams import loopback, lsl, relay
from rtbci.online.streams.discovery import END_TYPE

_DRAIN_SECONDS = 0.25
_LINGER_SECONDS = 3.0


def open_outlet(
    name: str,
    stream_type: str,
    channels: Sequence[Mapping[str, str]],
    *,
    sfreq: float = 0.0,
    channel_format: str = "string",
    source_id: str | None = None,
    details: Mapping[str, str] | None = None,
    buffer_seconds: int = 360,
) -> Any:
    """A pylsl outlet. Each channel maps "label", "unit" and "type" to text, or is empty.

    `details` go under ``<rtbci>`` in the stream's description.
    """
    if not name.strip():
        raise UserError("A stream's name cannot be empty.")
    pylsl = lsl.library()
    source_id = source_id or f"rtbci-{uuid.uuid4().hex[:8]}"
    info = pylsl.StreamInfo(name, stream_type, len(channels), sfreq, channel_format, source_id)
    if any(channels):
        parent = info.desc().append_child("channels")
        for channel in channels:
            _describe(parent.append_child("channel"), channel)
    if details:
        _describe(info.desc().append_child("rtbci"), details)
    try:
        outlet = pylsl.StreamOutlet(info, max_buffered=buffer_seconds)
    except RuntimeError as error:
        raise UserError(f"Could not publish the stream {name!r}. Run `rtbci doctor`.") from error
    if lsl.is_private():
        loopback.confine(outlet)
        relay.announce_outlet()
    return outlet


def _describe(node: Any, values: Mapping[str, str]) -> None:
    for key, value in values.items():
        node.append_child_value(key, value)


def let_drain(*outlets: Any) -> None:
    """Wait a moment before closing: an inlet discards what it holds once its outlet has gone."""
    deadline = time.monotonic() + _DRAIN_SECONDS
    while time.monotonic() < deadline and any(outlet.have_consumers() for outlet in outlets):
        time.sleep(0.01)


def announce_end(name: str, outlets: Sequence[Any], stopping: threading.Event) -> None:
    """Tell consumers not to wait for these outlets again, and stay until they can have heard."""
    if any(outlet.have_consumers() for outlet in outlets):
        uids = " ".join(outlet.get_info().uid() for outlet in outlets)
        notice = open_outlet(f"{name}-ended", END_TYPE, [{}], source_id=uids)
        stopping.wait(_LINGER_SECONDS)
        del notice


class MarkerOutlet:
    """A stream of text markers."""

    def __init__(self, name: str, *, stream_type: str = "Markers") -> None:
        self.name = name
        self._outlet = open_outlet(name, stream_type, [{}], source_id=f"rtbci:{name}")

    def push(self, label: str, stamp: float | None = None) -> None:
        if self._outlet is not None:
            self._outlet.push_sample([label], lsl.now() if stamp is None else stamp)

    def have_consumers(self) -> bool:
        return self._outlet is not None and self._outlet.have_consumers()

    def wait_for_consumers(self, timeout: float) -> bool:
        return self._outlet.wait_for_consumers(timeout)

    def close(self) -> None:
        if self._outlet is not None:
            let_drain(self._outlet)
        self._outlet = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
