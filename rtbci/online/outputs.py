"""Sending commands, probabilities and the state of the data to other programs."""

import math
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Self

from rtbci.engine import Decision, Estimate
from rtbci.online.settings import OutputSettings
from rtbci.online.sinks import KeySink, LslSink, OscSink, Sink, Status, UdpSink
from rtbci.online.streams import lsl

__all__ = ["OutputSettings", "Outputs", "Status"]

_HEARTBEAT_SECONDS = 1.0


class Outputs:
    """Everything that `settings` asks for. Probabilities go out in the order of `classes`."""

    def __init__(self, settings: OutputSettings, classes: Sequence[str]) -> None:
        self._classes = tuple(classes)
        self._sinks: list[Sink] = []
        self._status: Status | None = None
        self._status_sent = -math.inf
        with ExitStack() as undo:
            undo.callback(self.close)
            if settings.keys:
                self._sinks.append(KeySink(settings.keys, self._classes))
            if settings.osc is not None:
                self._sinks.append(OscSink(settings.osc))
            if settings.udp is not None:
                self._sinks.append(UdpSink(settings.udp))
            if settings.name is not None:
                self._sinks.insert(0, LslSink(settings.name, self._classes))
            undo.pop_all()

    def send(self, output: Decision | Estimate) -> None:
        usable = is_usable(output)
        given = output.probabilities if usable and output.probabilities else {}
        probabilities = [given.get(name, math.nan) for name in self._classes]
        for sink in self._sinks:
            if output.command is not None:
                sink.command(output.command)
            sink.probabilities(probabilities)
            sink.record(output)

    def set_status(self, status: Status) -> None:
        """Send it when it changes, and every second for those who join late."""
        now, changed = lsl.now(), status != self._status
        if not changed and now - self._status_sent < _HEARTBEAT_SECONDS:
            return
        stopped = changed and self._status is not None and status in ("no-data", "ended")
        self._status, self._status_sent = status, now
        for sink in self._sinks:
            sink.status(status)
            if stopped:
                sink.probabilities([math.nan] * len(self._classes))

    def close(self) -> None:
        self.set_status("ended")
        while self._sinks:
            self._sinks.pop().close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def is_usable(output: Decision | Estimate) -> bool:
    return (output.best if isinstance(output, Decision) else output.probabilities) is not None
