"""The marker streams that go with an amplifier, which may come and go."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from rtbci.limits import MAX_MARKERS_PER_SECOND
from rtbci.online import lsl
from rtbci.online.discovery import StreamSummary, marker_candidates, only
from rtbci.online.inlets import MarkerInlet, StreamLost
from rtbci.online.settings import SourceSettings

_SHUN_SECONDS = 30.0
_IN_SIGHT_SECONDS = 2.0  # A stream that has gone is still listed for this long.


@dataclass(frozen=True)
class Received:
    """`stamp` + `offset` is on this computer's clock, as are `after` and `before`, between which
    the marker arrived. `stream` is None for a marker made in this process."""

    label: str
    stamp: float
    after: float
    before: float
    stream: StreamSummary | None = None
    offset: float = 0.0


class MarkerFeed:
    def __init__(self, settings: SourceSettings) -> None:
        self._name = settings.markers
        self._takes_all = settings.all_markers and settings.markers is None
        self._listens = bool(settings.markers or settings.need_markers or settings.all_markers)
        self._inlets: list[MarkerInlet] = []
        self._companion: MarkerInlet | None = None
        self._had_stream = False
        self._shunned: dict[str, float] = {}
        self.notices: list[str] = []

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(inlet.stream.name for inlet in self._inlets)

    @property
    def searching(self) -> bool:
        return self._listens and (self._takes_all or not self._inlets)

    @property
    def uses_triggers(self) -> bool:
        """Markers would come twice from a device that sends them both ways."""
        return self._listens and not self._had_stream

    def use_channel(self) -> None:
        """The name in the settings is a trigger channel's, so stop looking for a stream."""
        self._name, self._takes_all = "", False

    def attach(
        self, streams: Sequence[StreamSummary], eeg: StreamSummary, *, announce: bool = True
    ) -> None:
        """Subscribe to what fits. UserError if one stream is wanted and several fit."""
        if not self.searching or self._name == "":
            return
        now = lsl.now()
        self._shunned = {uid: until for uid, until in self._shunned.items() if until > now}
        found = [
            s for s in marker_candidates(streams, self._name, eeg) if s.uid not in self._shunned
        ]
        if found and not self._takes_all:
            found = [stream for stream in found if stream.accompanies(eeg)] or found
            found = [stream for stream in found if stream.type.casefold() == "markers"] or found
            found = [only(found, "marker", "--markers")]
        known = {inlet.stream.uid for inlet in self._inlets}
        for stream in found:
            if stream.uid in known:
                continue
            try:
                self._inlets.append(MarkerInlet(stream))
            except StreamLost:
                # Each try at a stream behind a firewall holds the EEG up for seconds.
                self._shunned[stream.uid] = now + _SHUN_SECONDS
                self.notices.append(f"The marker stream {stream.name!r} does not answer.")
                continue
            if announce:
                self.notices.append(f"Markers come from {stream.name!r}.")
            self._had_stream = True
            if not self._takes_all:
                self._name = self._name or stream.name

    def greet(self, companion: StreamSummary) -> None:
        """``replay --wait`` starts once its markers have a consumer, even if we want none."""
        if companion.name not in self.names:
            with suppress(StreamLost):
                self._companion = MarkerInlet(companion)

    def poll(self) -> list[Received]:
        received = []
        for inlet in list(self._inlets):
            stream, after, dropped = inlet.stream, inlet.polled, inlet.dropped
            try:
                markers = inlet.poll()
            except StreamLost:
                self._inlets.remove(inlet)
                self._shunned[stream.uid] = lsl.now() + _IN_SIGHT_SECONDS
                self.notices.append(f"The marker stream {stream.name!r} has gone.")
                continue
            received += [
                Received(label, stamp, after, inlet.polled, stream, inlet.clock_offset)
                for label, stamp in markers
            ]
            if inlet.dropped and not dropped:
                self.notices.append(
                    f"{stream.name!r} sends more than {MAX_MARKERS_PER_SECOND} markers a second, "
                    "and the excess is dropped. Choose another stream with --markers."
                )
        return received

    def close(self) -> None:
        self._inlets, self._companion = [], None
